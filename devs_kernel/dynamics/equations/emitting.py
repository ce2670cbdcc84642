"""Emits a flat model as Python functions, which are in the compiled engine's subset.

`start` fills in the initial values. `evaluate` works out the computed variables and each stock's
net rate, and returns a sum that is finite if they all are. Values are kept in one list, with the
stocks first.
"""

import hashlib
import linecache
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from devs_kernel.dynamics.equations import functions
from devs_kernel.dynamics.equations.flattening import FlatModel

_TERMS_A_LINE = 16
_STATEMENTS_A_FUNCTION = 16  # the time to compile a function grows faster than its length
_GIVEN = "time, middle, dt, numbers, tables, functions"


def slots_of(flat: FlatModel) -> dict[str, int]:
    others = [name for name, each in flat.variables.items() if each.role != "stock"]
    return {name: k for k, name in enumerate([*(each.name for each in flat.stocks), *others])}


class _Statement(NamedTuple):
    uses: list[str]
    lines: list[str]
    computes: str | None = None


def source_of(flat: FlatModel) -> str:
    slots = slots_of(flat)
    # The number keeps a variable clear of the other names in the code.
    local = {name: f"{re.sub('[^A-Za-z_]', '_', name)[:40]}_{k}" for name, k in slots.items()}
    start = [
        f"v[{slots[each.name]}] = {local[each.name]} = {each.formula.written(local)}"
        for each in flat.starting_order
    ]
    statements, size = list(_evaluation(flat, slots, local)), _STATEMENTS_A_FUNCTION
    parts = [
        list(_body(statements[k : k + size], slots, local))
        for k in range(0, len(statements) or 1, size)
    ]
    bodies = {f"start(v, {_GIVEN})": start or ["pass"]}
    arguments = f"(v, levels, rates, {_GIVEN})"
    if len(parts) > 1:
        bodies |= {f"part{k}{arguments}": part for k, part in enumerate(parts)}
        calls = [f"total += part{k}{arguments}" for k in range(len(parts))]
        parts = [["total = 0.0", *calls, "return total"]]
    bodies[f"evaluate{arguments}"] = parts[0]
    return "\n\n".join(
        f"def {head}:\n" + "".join(f"    {line}\n" for line in body)
        for head, body in bodies.items()
    )


def _evaluation(
    flat: FlatModel, slots: dict[str, int], local: dict[str, str]
) -> Iterator[_Statement]:
    # Until its flows are known, a non-negative stock's place in `rates` holds the rate that would
    # empty it. That is from its level at the step's start, so no mix of RK4's stages overdraws it.
    limits = defaultdict(list)
    for k, stock in enumerate(flat.stocks):
        if stock.non_negative:
            yield _Statement([], [f"rates[{k}] = levels[{k}] / dt"])
            for name, sign in stock.flows:
                limits[name].append((f"rates[{k}]", sign))
    for each in flat.order:
        name, cuts = local[each.name], limits[each.name]
        lines = [f"{name} = {each.formula.written(local)}"]
        for spare, sign in cuts:
            limit = f"greater({name}, 0.0 - {spare})" if sign > 0 else f"lesser({name}, {spare})"
            lines.append(f"{name} = {limit}")
        lines += [f"{spare} {'+' if sign > 0 else '-'}= {name}" for spare, sign in cuts]
        yield _Statement(each.formula.uses, [*lines, f"v[{slots[each.name]}] = {name}"], each.name)
    for k, stock in enumerate(flat.stocks):
        terms = [f"{'+' if sign > 0 else '-'} {local[name]}" for name, sign in stock.flows]
        yield _Statement([name for name, _ in stock.flows], list(_sum(f"rates[{k}]", terms)))


def _body(part: list[_Statement], slots: dict[str, int], local: dict[str, str]) -> Iterator[str]:
    computed = [each.computes for each in part if each.computes]
    at_hand = set(computed)
    for each in part:
        yield from (
            f"{local[name]} = v[{slots[name]}]" for name in each.uses if name not in at_hand
        )
        at_hand.update(each.uses)
        yield from each.lines
    yield from _sum("total", [f"+ {local[name]}" for name in computed])
    yield "return total"


def _sum(target: str, terms: list[str]) -> Iterator[str]:
    for k in range(0, len(terms) or 1, _TERMS_A_LINE):
        total = " ".join(terms[k : k + _TERMS_A_LINE]).removeprefix("+ ") or "0.0"
        yield f"{target} {'+=' if k else '='} {total}"


@lru_cache(maxsize=256)
def load(source: str) -> tuple[Callable[..., None], Callable[..., float]]:
    """Load the functions. They are cached by text, so that the compiled engine recognises them."""
    file = f"<equations {hashlib.sha256(source.encode()).hexdigest()[:12]}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    scope: dict[str, Any] = {k: v for k, v in vars(functions).items() if not k.startswith("_")}
    scope["__name__"] = "equations"
    exec(compile(source, file, "exec"), scope)
    return scope["start"], scope["evaluate"]
