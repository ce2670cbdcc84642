"""Builds the belief network in pgmpy, which takes seconds to import and is imported only here."""

import logging
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import product
from typing import Any

from devs_kernel.core.errors import InputError, listing, suggest
from devs_kernel.diagnosis.probability_tables import CAUSES, PARENTS, STATES, probabilities
from devs_kernel.files.reading import read_text
from devs_kernel.files.writing import FilePath, write_file

_MOST_BYTES, _MOST_NODES = 2_000_000, 24
_HEADING = """\
// The table of CD is from McCabe, Belief Networks in Construction Simulation.
// The others are those of devs-kernel, and are not published. Each row must sum to 1.
"""


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence pgmpy, which warns of its own deprecations and logs what it does."""
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)


class BeliefNetwork:
    """The built-in belief network, or that of a BIF file such as `save` writes for editing."""

    def __init__(self, path: FilePath | None = None) -> None:
        self._path = path
        self._known: dict[frozenset[tuple[str, str]], dict[str, float]] = {}
        if path is not None:
            with _quietly():
                self.model = _read(path)

    @cached_property
    def model(self) -> Any:
        """The `DiscreteBayesianNetwork` of pgmpy. Do not change it: posteriors are kept."""
        with _quietly():
            return _build()

    @cached_property
    def _inference(self) -> Any:
        from pgmpy.inference import VariableElimination

        return VariableElimination(self.model)

    def posteriors(self, evidence: Mapping[str, str]) -> dict[str, float]:
        """Return each cause's probability, given states such as `{"QW": "above", "Cost": "OK"}`."""
        key = frozenset(evidence.items())
        if key not in self._known:
            for node, state in key:
                if node not in STATES:
                    raise InputError(f"the network has no node {node!r}. {suggest(node, STATES)}")
                if state not in STATES[node]:
                    raise InputError(f"{node} is {' or '.join(STATES[node])}, not {state!r}.")
            with _quietly():
                self._known[key] = self._infer(dict(evidence))
        return dict(self._known[key])

    def _infer(self, evidence: dict[str, str]) -> dict[str, float]:
        found = {cause: float(evidence.get(cause) == "true") for cause in CAUSES}
        if unknown := [cause for cause in CAUSES if cause not in evidence]:
            factors = self._inference.query(unknown, evidence, joint=False, show_progress=False)
            found |= {c: float(factors[c].get_value(**{c: "true"})) for c in unknown}
        if any(map(math.isnan, found.values())):
            seen = ", ".join(f"{node} {state}" for node, state in evidence.items())
            raise InputError(
                f"{self._path}: the network gives no chance at all to what was seen: {seen}. "
                "Put a small probability in place of a 0."
            )
        return found

    def save(self, path: FilePath) -> None:
        with _quietly():
            from pgmpy.readwrite import BIFWriter

            text = _HEADING * (self._path is None) + str(BIFWriter(self.model))
        write_file(text, path)


def _build() -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork([(p, node) for node in PARENTS for p in PARENTS[node]])
    model.name = "operation"
    for node, parents in PARENTS.items():
        cases = product(*(STATES[parent] for parent in parents))
        columns = [probabilities(node, dict(zip(parents, case, strict=True))) for case in cases]
        model.add_cpds(
            TabularCPD(
                node,
                len(STATES[node]),
                list(zip(*columns, strict=True)),
                list(parents) or None,
                [len(STATES[parent]) for parent in parents] or None,
                {name: list(STATES[name]) for name in (node, *parents)},
            )
        )
    return model


def _read(path: FilePath) -> Any:
    text = _as_pgmpy_reads_it(read_text(path, _MOST_BYTES))
    declared = re.findall(r"^[ \t]*variable\s+(\S+?)\s*\{", text, re.MULTILINE)
    if missing := [node for node in STATES if node not in declared]:
        raise InputError(
            f"{path}: the network has no variable {listing(missing)}. "
            "Begin with the file that `devs improve --save-network` writes."
        )
    if len(declared) > _MOST_NODES:
        raise InputError(f"{path}: a network has at most {_MOST_NODES} variables.")
    _check_rows(path, text)
    from pgmpy.readwrite import BIFReader

    try:
        model = BIFReader(string=re.sub(r"\n+", "\n", text)).get_model()
        model.check_model()
    except Exception as error:  # its reader lets any error through
        first = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{path}: pgmpy cannot use the network: {first:.200}\n"
            "Does each table have a row for every combination of its parents' states?"
        ) from None
    for node, states in STATES.items():
        if node not in model or set(model.get_cpds(node).state_names[node]) != set(states):
            raise InputError(f"{path}: {node} must have a table, and the states {listing(states)}.")
    return model


def _as_pgmpy_reads_it(text: str) -> str:
    """Normalise BIF text. pgmpy needs a line to end right after each `}`, and exact letter case."""
    text = re.sub(r"//.*|/\*(?s:.*?)(\*/|\Z)", lambda m: "\n" * m[0].count("\n"), text)
    words = [*STATES, *(state for states in STATES.values() for state in states)]
    words += "network variable type discrete probability table".split()
    spelling = {word.lower(): word for word in words}
    text = re.sub(r"\w+", lambda m: spelling.get(m[0].lower(), m[0]), text)
    return "".join(line.rstrip() + "\n" for line in text.split("\n"))


def _check_rows(path: FilePath, text: str) -> None:
    """Check each row's probabilities, since pgmpy names no line and accepts negative ones."""
    for number, line in enumerate(text.split("\n"), 1):
        if row := re.fullmatch(r"\s*\([^()]*\)([^;{}]*);", line):
            try:
                shares = list(map(float, row[1].replace(",", " ").split()))
            except ValueError:
                shares = []
            if not (abs(sum(shares) - 1) <= 0.001 and min(shares) >= 0):
                raise InputError(
                    f"{path}:{number}: a row's probabilities must sum to 1, and these are "
                    f"{row[1].strip():.60}. Write decimals with a point."
                )
