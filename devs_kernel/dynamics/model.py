"""Stock-and-flow models written in Python.

A bath is a stock. The tap and the plughole are its flows: rates, which depend on constants, on
auxiliary variables and on the stocks themselves. A `StockFlow` only holds such equations.
"""

import keyword
import math
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from devs_kernel.core.errors import ModelError
from devs_kernel.dynamics.numbers import require_number, require_positive

Equation = float | str | Callable[..., float]
VariableType = Literal["constant", "auxiliary", "stock", "smooth", "delay", "pipeline", "lookup"]

METHODS = ("euler", "rk4")
MOST_ORDER = 100


@dataclass(frozen=True)
class Declaration:
    name: str
    kind: VariableType
    place: str
    """The file and line that declared it."""
    equation: Equation = 0.0
    """This is the initial value of a stock, and the input of a delay."""
    inflows: tuple[str, ...] = ()
    outflows: tuple[str, ...] = ()
    non_negative: bool = False
    time: Equation = 0.0
    order: int = 1
    initial: Equation | None = None
    points: tuple[tuple[float, float], ...] = ()


def normal(name: str) -> str:
    """Normalise a name as Python does in an equation, where a micro sign becomes a mu."""
    return unicodedata.normalize("NFKC", name)


def checked_method(owner: str, method: str) -> str:
    if str(method).lower() not in METHODS:
        raise ModelError(f"{owner}: method must be 'euler' or 'rk4', not {method!r}.")
    return method.lower()


class StockFlow:
    """Variables and their equations, in any order.

    An equation is a number; or a Python expression in a string, such as `"level / 10"`; or a
    function whose parameters are named after variables. All may use `time` and `dt`. The model's
    time runs from `start` to `end` in steps of `dt`, by the `method` "euler" or "rk4".
    """

    def __init__(
        self, *, dt: float = 1, start: float = 0, end: float = math.inf, method: str = "euler"
    ) -> None:
        self.dt = require_positive("StockFlow", "dt", dt)
        self.start = require_number("StockFlow", "start", start)
        self.end = require_number("StockFlow", "end", end, finite=False)
        self.method = checked_method("StockFlow", method)
        if self.end < self.start:
            raise ModelError(f"StockFlow: end, {end}, is before start, {start}.")
        self._declared: dict[str, Declaration] = {}

    def stock(
        self,
        name: str,
        initial: Equation = 0,
        *,
        inflows: str | Iterable[str] = (),
        outflows: str | Iterable[str] = (),
        non_negative: bool = False,
    ) -> None:
        """Declare a level that the named variables fill and drain.

        If it is `non_negative`, its flows are cut back to what it holds, in the order listed.
        """
        self._declare(
            name,
            "stock",
            equation=initial,
            inflows=_names(name, inflows),
            outflows=_names(name, outflows),
            non_negative=non_negative,
        )

    def flow(self, name: str, equation: Equation) -> None:
        """Declare a rate, in units of a stock per unit of the model's time."""
        self._declare(name, "auxiliary", equation=equation)

    def auxiliary(self, name: str, equation: Equation) -> None:
        """Declare a value that is computed afresh at each step."""
        self._declare(name, "auxiliary", equation=equation)

    def constant(self, name: str, value: Equation) -> None:
        """Declare a value that is computed once, at the start."""
        self._declare(name, "constant", equation=value)

    def lookup(
        self, name: str, points: Mapping[float, float] | Iterable[tuple[float, float]]
    ) -> None:
        """Declare a function that is linear between the (x, y) points, and constant beyond them."""
        try:
            pairs = [(x, y) for x, y in (points.items() if isinstance(points, Mapping) else points)]
        except (TypeError, ValueError):
            pairs = []
        table = sorted(
            (require_number(name, "each x", x), require_number(name, "each y", y)) for x, y in pairs
        )
        if not table or any(a[0] == b[0] for a, b in pairwise(table)):
            raise ModelError(f"{name}: a lookup needs (x, y) points, each with an x of its own.")
        self._declare(name, "lookup", points=tuple(table))

    def smooth(
        self,
        name: str,
        of: Equation,
        time: Equation,
        *,
        order: int = 1,
        initial: Equation | None = None,
    ) -> None:
        """Declare an exponential average over `time`. It starts at `initial`, or else at `of`."""
        order = _order(name, order)
        self._declare(name, "smooth", equation=of, time=time, order=order, initial=initial)

    def delay(
        self,
        name: str,
        of: Equation,
        time: Equation,
        *,
        order: int | Literal["fixed"] = 1,
        initial: Equation | None = None,
    ) -> None:
        """Declare the rate `of` delayed by a mean `time`, through `order` stages with no loss.

        With `order="fixed"` it is a pipeline: each value comes out unchanged, whole steps later.
        """
        if order == "fixed":
            self._declare(name, "pipeline", equation=of, time=time, initial=initial)
        else:
            order = _order(name, order)
            self._declare(name, "delay", equation=of, time=time, order=order, initial=initial)

    def _declare(self, name: str, kind: VariableType, **details: Any) -> None:
        caller = sys._getframe(2)
        place = f"{os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise ModelError(
                f"{place}: {name!r:.60} cannot be a variable's name, since equations are Python. "
                "Use letters, digits and underscores, and no keyword."
            )
        name = normal(name)
        if name in ("time", "dt"):
            raise ModelError(f"{place}: every model has {name!r} already. Choose another name.")
        if name in self._declared:
            raise ModelError(f"{place}: {name} is declared at {self._declared[name].place} too.")
        self._declared[name] = Declaration(name, kind, place, **details)


def _names(stock: str, flows: str | Iterable[str]) -> tuple[str, ...]:
    names = list(flows) if isinstance(flows, Iterable) and not isinstance(flows, str) else [flows]
    if not all(isinstance(name, str) and name.isidentifier() for name in names):
        raise ModelError(
            f"{stock}: inflows and outflows are names of variables, not {flows!r:.60}. "
            "Declare each rate with flow(), and list its name."
        )
    return tuple(map(normal, names))


def _order(name: str, order: object) -> int:
    if order not in range(1, MOST_ORDER + 1):
        raise ModelError(f"{name}: order must be from 1 to {MOST_ORDER}, not {order!r}.")
    return int(order)  # type: ignore[call-overload, no-any-return]
