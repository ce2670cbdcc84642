"""Runs random functions in CPython and translated, and compares all that they leave behind."""

import dataclasses
import importlib.util
import random
import re
import textwrap
import warnings
from collections import deque
from contextlib import contextmanager
from enum import Enum
from itertools import count
from types import FunctionType
from typing import NamedTuple
from unittest import mock

import numpy as np

from devs_kernel import Atomic, CompileError, Coupled, Simulation
from devs_kernel.cells import CellSpace, translating
from devs_kernel.compiler.frontend.module import Module
from devs_kernel.core.streams import Stream
from devs_kernel.engines.compiled import engine, program
from devs_kernel.engines.compiled.compiled_results import CompiledResults
from tests.compiler.random_programs.generator import Writer
from tests.compiler.random_programs.interpreter import interpreting
from tests.compiler.random_programs.prelude import FRESH, SAMPLES

HEAD = f"""\
import bisect, copy, dataclasses, heapq, itertools, math, operator, statistics
from {__package__}.prelude import *
{", ".join(f"fresh_{name}" for name in FRESH)} = FRESH.values()
my_int1 = my_int2 = 77  # a variable that is taken for a global finds these
"""
_REFUSAL = re.compile(r"(?:compiled engine|rule) does not support (.*)")
_VARIANTS, _UNTIL = 3, 2.5


class Case:
    """One seed's source: a class with a `step` and perhaps a `report`, or a rule."""

    def __init__(self, seed):
        self.seed, self.mode = seed, {8: "results", 9: "rule"}.get(seed % 10, "transition")
        paired = seed % 100 == 8  # the results search what the transitions have filled
        first = Writer(seed, "rule" if self.mode == "rule" else "transition").function(
            paired and "filling"
        )
        self.data, self.logs = first.data, first.logs
        if self.mode == "rule":
            self.source = _defined(f"rule_{seed}(cell)", first.lines)
            return
        methods = _defined("step(self)", first.lines)
        if self.mode == "results":
            second = Writer(seed, "results", first.data).function(paired and "searching")
            methods, self.data = methods + _defined("report(self)", second.lines), second.data
        self.source = f"class Case{seed}:\n{textwrap.indent(methods, '    ')}"

    def values(self, variant):
        r = random.Random(f"{self.seed} {variant}")
        values = {name: SAMPLES[kind](r) for name, kind in self.data.items()}
        for name in values:
            if name.endswith("2") and r.random() < 0.15:
                values[name] = values.get(f"{name[:-1]}1", values[name])
        return values

    def instance(self, module, variant):
        made = getattr(module, f"Case{self.seed}")()
        vars(made).update(self.values(variant), serials=count(5), clock=0, rng=None)
        vars(made).update({f"log{k + 1}": [] for k in range(self.logs)})
        return made


def _defined(head, lines):
    return f"def {head}:\n" + "".join(f"    {line}\n" for line in lines)


class Holder(Atomic):
    def __init__(self, case, name="holder"):
        super().__init__(name)
        self.case, self.sigma = case, 1

    def deltint(self):
        self.case.clock, self.case.rng = self.now, self.rng
        self.case.step()
        self.sigma = 1 if self.now > 1 else 1.0


class Reporter(Holder):
    def results(self):
        return {"total": self.case.report()}


def _space(module, seed):
    values = np.arange(6).reshape(2, 3) * 5 % 9
    return CellSpace("space", (2, 3), module.rule_of(seed), values)


def canonical(thing, seen):
    """Equal for two values only if their types, contents and aliasing are the same."""
    cls = type(thing)
    if isinstance(thing, int | float | str | Enum | np.generic | None | type):
        return repr(thing)
    if isinstance(thing, FunctionType):
        return thing.__qualname__, [cell.cell_contents for cell in thing.__closure__ or ()]
    if isinstance(thing, Stream | count | range):
        return repr(thing)
    if isinstance(thing, tuple):
        return cls.__name__, [canonical(item, seen) for item in thing]
    if isinstance(thing, set | frozenset):  # their order is not defined
        return cls.__name__, sorted(repr(canonical(item, dict(seen))) for item in thing)
    if isinstance(thing, np.ndarray):
        return thing.dtype.name, repr(thing.tolist())
    if not (dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen):
        if id(thing) in seen:
            return f"the same as {seen[id(thing)]}"
        seen[id(thing)] = len(seen)
    if isinstance(thing, list | deque):
        return cls.__name__, getattr(thing, "maxlen", None), [canonical(x, seen) for x in thing]
    pairs = thing.items() if isinstance(thing, dict) else sorted(vars(thing).items())
    return cls.__name__, [(canonical(key, seen), canonical(value, seen)) for key, value in pairs]


def _outcome(run):
    try:
        return run()
    except RefusalError:
        raise
    except Exception as error:
        if refusal := _REFUSAL.search(str(error)):
            raise RefusalError(refusal[1], isinstance(error, CompileError)) from None
        return f"raises {type(error).__name__}"


class RefusalError(Exception):
    pass


def _transitions(case, module, variant, engine):
    model = Holder(case.instance(module, variant))
    ending = _outcome(lambda: Simulation(model, seed=variant, engine=engine).run(_UNTIL).time)
    state = canonical(model.case, {})[1]
    return {"ending": ending} | (dict(state) if ending == _UNTIL else {})


def _replications(case, module, variant, engine):
    def plain(seed):
        result = Simulation(Reporter(case.instance(module, variant)), seed=seed).run(_UNTIL)
        return repr(result.results["holder"]["total"])

    def compiled(seed):
        if (found := machine.replicate(seed, _UNTIL)) is None:
            if (error := _outcome(lambda: plain(seed))).startswith("raises"):
                return error
            raise RefusalError("(results are left to Python)", False)
        return repr(float(np.frombuffer(found[1])[0]))

    if engine == "compiled":
        machine = _outcome(lambda: CompiledResults(Reporter(case.instance(module, variant))))
    run = compiled if engine == "compiled" else plain
    return {seed: _outcome(lambda: run(seed)) for seed in range(3)}  # noqa: B023


def _rule(case, module, variant, engine):
    def run():
        space = _space(module, case.seed)
        model = space if engine == "compiled" else space.expand()
        return Simulation(model, seed=1).run(2).model.values.tolist()

    return {"values": _outcome(run)}


_RUNS = {"transition": _transitions, "results": _replications, "rule": _rule}


class Verdict(NamedTuple):
    name: str
    """equal, equal errors, refused, stopped (refused during the run) or different."""
    detail: str = ""


def compare(case, module):
    verdicts = []
    for variant in range(1 if case.mode == "rule" else _VARIANTS):
        expected = _RUNS[case.mode](case, module, variant, "python")
        try:
            got = _RUNS[case.mode](case, module, variant, "compiled")
        except RefusalError as refusal:
            problem, is_early = refusal.args
            if is_early:
                return Verdict("refused", problem)
            verdicts.append(Verdict("stopped", problem))
            continue
        if wrong := [key for key in {*expected, *got} if expected.get(key) != got.get(key)]:
            key = "ending" if "ending" in wrong else wrong[0]
            lines = f"{key}\n  Python:   {expected.get(key)}\n  compiled: {got.get(key)}"
            return Verdict("different", f"{case.source}{case.values(variant)}\n{lines}")
        raises = all(str(value).startswith("raises") for value in expected.values())
        verdicts.append(Verdict("equal errors", str(expected)) if raises else Verdict("equal"))
    return min(verdicts)


@contextmanager
def _loaded(cases, folder):
    """The cases as one module. Translations that were made of it are forgotten afterwards."""
    rules = [case.seed for case in cases if case.mode == "rule"]
    choice = "".join(
        f"        if seed == {k}:\n            return after(rule_{k}(cell))\n" for k in rules
    )
    path = folder / f"cases_{cases[0].seed}_{len(cases)}.py"
    path.write_text(
        "\n".join([HEAD, *(case.source for case in cases)])
        + "def after(total):\n    return int(total * 64) % 11, 1\n"
        + f"def rule_of(seed):\n    def rule(cell):\n{choice}        return None\n    return rule\n"
    )
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for case in cases:
        if case.mode == "rule":
            vars(module).update({f"C{case.seed}_{k}": v for k, v in case.values(0).items()})
    with (
        mock.patch.object(program._translations, "_kept", []),
        mock.patch.object(translating._translations, "_kept", []),
        mock.patch.object(engine, "_SAMPLED", 10**6),
        mock.patch.object(Module, "is_current", return_value=True),
    ):
        yield module
    path.unlink()


def _translate_together(cases, module):
    """One translation that every case and variant then fits."""
    mode = cases[0].mode
    if mode == "rule":
        Simulation(_space(module, -1))
        return
    root, cls = Coupled("all"), Reporter if mode == "results" else Holder
    for case in cases:
        for variant in range(_VARIANTS):
            root.add_component(cls(case.instance(module, variant), f"h{case.seed}_{variant}"))
    if mode == "results":
        CompiledResults(root)
    else:
        Simulation(root, engine="compiled").run(0)


def _judged(cases, folder):
    """Cases of one mode. If they are refused together, each half is tried."""
    with _loaded(cases, folder) as module:
        try:
            _translate_together(cases, module)
        except CompileError as error:
            refusal = _REFUSAL.search(str(error))
            verdict = (
                Verdict("refused", refusal[1]) if refusal else Verdict("different", str(error))
            )
        else:
            return [compare(case, module) for case in cases]
    half = len(cases) // 2
    return _judged(cases[:half], folder) + _judged(cases[half:], folder) if half else [verdict]


@contextmanager
def _quietly():
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def interpreted(case, folder):
    """The verdict on one case, which is translated alone and not compiled."""
    with _quietly(), interpreting() as errors:
        (verdict,) = _judged([case], folder)
    return Verdict("different", f"{case.source}{errors[0]!r}") if errors else verdict


def compiled(cases, folder):
    """The verdicts on cases of one mode, which are packed into one compilation."""
    with _quietly():
        return _judged(cases, folder)
