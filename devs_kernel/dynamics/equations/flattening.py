"""Flattens a model: delays become stocks, and the equations are sorted for evaluation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Literal

from devs_kernel.core.errors import ModelError, suggest
from devs_kernel.core.graphs import reachable
from devs_kernel.core.time import is_time
from devs_kernel.dynamics.equations.parsing import Formula, Parser
from devs_kernel.dynamics.model import Declaration, Equation, StockFlow, normal

MOST_VARIABLES = 10_000

Role = Literal["stock", "computed", "held"]


@dataclass(frozen=True)
class Variable:
    """A hidden variable is named by its owner's name, a colon, and its purpose."""

    name: str
    role: Role
    formula: Formula
    """It gives the initial value, unless the variable is computed at each step."""
    flows: tuple[tuple[str, int], ...] = ()
    """A stock lists each inflow with 1, and then each outflow with -1."""
    non_negative: bool = False


def owner_of(name: str) -> str:
    return name.partition(":")[0]


def unknown(name: str, choices: Iterable[str]) -> ModelError:
    return ModelError(f"the model has no variable {name!r}. {suggest(name, choices)}")


class FlatModel:
    """`values` replace equations by numbers, and `inputs` are held so that they can be set."""

    def __init__(self, model: StockFlow, values: Mapping[str, float], inputs: list[str]) -> None:
        self.declared = model._declared
        self.visible = [name for name, each in self.declared.items() if each.kind != "lookup"]
        self.parser = Parser(self.declared)
        self.numbers: list[float] = []
        """They are kept out of the code, so that changing one needs no new compilation."""
        self.variables: dict[str, Variable] = {}
        self.pipelines: list[str] = []
        values = {self._known(name): value for name, value in values.items()}
        self.inputs = [self._known(name) for name in inputs]
        for name in self.visible:
            each = self.declared[name]
            if name in values:
                kind: Literal["stock", "constant"] = "stock" if each.kind == "stock" else "constant"
                each = replace(each, kind=kind, equation=values[name])
            if name in self.inputs and each.kind != "constant":
                if each.kind == "stock":
                    raise ModelError(f"{name} is a stock, so no input can set it. Feed its flow.")
                start = each.equation if each.initial is None else each.initial
                each = replace(each, kind="constant", equation=start)
            self._expand(each)
            if len(self.variables) > MOST_VARIABLES:
                raise ModelError(f"the model is over the limit of {MOST_VARIABLES:,} variables.")
        self.stocks = [each for each in self.variables.values() if each.role == "stock"]
        self._make_flows_limitable()
        self.order = self._ordered(starting=False)
        self.starting_order = self._ordered(starting=True)

    def _known(self, name: str) -> str:
        if normal(str(name)) not in self.visible:
            raise unknown(str(name), self.visible)
        return normal(name)

    def _formula(self, owner: Declaration, equation: Equation) -> Formula:
        if not (is_time(equation) or isinstance(equation, bool)):
            return self.parser.parse(owner, equation)
        self.numbers.append(float(equation))  # type: ignore[arg-type]
        return Formula(f"numbers[{len(self.numbers) - 1}]")

    def _add(self, name: str, role: Role, code: str, *flows: tuple[str, int]) -> str:
        self.variables[name] = Variable(name, role, Formula(code), flows)
        return f"{{{name}}}"

    def _expand(self, each: Declaration) -> None:
        name, formula = each.name, self._formula(each, each.equation)
        if each.kind == "stock":
            flows = (*((flow, 1) for flow in each.inflows), *((flow, -1) for flow in each.outflows))
            for flow, _ in flows:
                if flow not in self.declared or self.declared[flow].kind == "lookup":
                    raise ModelError(
                        f"{each.place}: {flow!r} is a flow of {name}, and is not declared. "
                        + suggest(flow, self.visible)
                    )
            if len(dict(flows)) < len(flows):
                raise ModelError(f"{each.place}: {name} lists one of its flows twice.")
            self.variables[name] = Variable(name, "stock", formula, flows, each.non_negative)
        elif each.kind in ("constant", "auxiliary"):
            self._add(name, "held" if each.kind == "constant" else "computed", formula.code)
        else:
            self._expand_delay(each, formula)

    def _expand_delay(self, each: Declaration, formula: Formula) -> None:
        name, time = each.name, self._formula(each, each.time).code
        if is_time(each.time) and not each.time > 0:  # type: ignore[operator]
            raise ModelError(f"{each.place}: the time of {name} must be above 0, not {each.time}.")
        source = f"{name}:input"
        self._add(source, "computed", formula.code)
        start = f"{{{source}}}" if each.initial is None else self._formula(each, each.initial).code
        if each.kind == "pipeline":
            self._add(f"{name}:time", "held", time)
            self._add(name, "computed", self._add(f"{name}:output", "held", start))
            self.pipelines.append(name)
            return
        stay = self._add(f"{name}:time", "computed", f"({time} / {each.order}.0)")
        for k in range(1, each.order + 1):
            stage, rate = f"{name}:stage {k}", f"{name}:rate {k}"
            if each.kind == "smooth":
                stage = name if k == each.order else stage
                level = self._add(stage, "stock", start, (rate, 1))
                self._add(rate, "computed", f"divide({{{source}}} - {level}, {stay})")
                source = stage
            else:
                rate = name if k == each.order else rate
                level = self._add(stage, "stock", f"({start} * {stay})", (source, 1), (rate, -1))
                self._add(rate, "computed", f"divide({level}, {stay})")
                source = rate

    def _make_flows_limitable(self) -> None:
        """Split a constant or input flow of a non-negative stock into the request and the flow."""
        for stock in self.stocks:
            for name, _ in stock.flows if stock.non_negative else ():
                flow = self.variables[name]
                if flow.role == "stock":
                    raise ModelError(
                        f"{self.declared[stock.name].place}: {stock.name} is non-negative, and its "
                        f"flow {name} is a level, which cannot be cut back. Put a flow() between."
                    )
                if flow.role == "held":
                    asked = f"{name}:asked"
                    self._add(name, "computed", self._add(asked, "held", flow.formula.code))
                    self.inputs = [asked if each == name else each for each in self.inputs]

    def _ordered(self, *, starting: bool) -> list[Variable]:
        """Sort the variables to evaluate: all at the start, and after that the computed ones."""
        chosen = {k: v for k, v in self.variables.items() if starting or v.role == "computed"}
        needs = {k: [name for name in v.formula.uses if name in chosen] for k, v in chosen.items()}
        try:
            TopologicalSorter(needs).prepare()
        except CycleError as error:
            raise self._loop(error.args[1][::-1], starting) from None
        for stock in self.stocks if not starting else ():
            names = [name for name, _ in stock.flows if stock.non_negative]
            for k, name in enumerate(names):  # a flow is served after those listed before it
                for earlier in reversed(names[:k]):
                    if earlier not in needs[name] and name not in reachable(
                        [earlier], needs.__getitem__
                    ):
                        needs[name].append(earlier)
        return [chosen[name] for name in TopologicalSorter(needs).static_order()]

    def _loop(self, cycle: list[str], starting: bool) -> ModelError:
        names = list(dict.fromkeys(map(owner_of, cycle)))
        path = " needs ".join([*names[:30], *["..."] * (len(names) > 30), names[0]])
        place = self.declared[names[0]].place
        if starting:
            return ModelError(
                f"{place}: the initial values form a loop: {path}. Start a stock in it from a "
                "number, or give a smooth or delay in it an initial=."
            )
        return ModelError(
            f"{place}: an algebraic loop: {path}. Feedback must pass through a stock, a smooth "
            "or a delay."
        )
