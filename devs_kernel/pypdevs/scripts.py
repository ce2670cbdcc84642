"""Extracts the model from a PythonPDEVS script, and tells Classic from Parallel DEVS."""

import ast
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Any

from devs_kernel.pypdevs.DEVS import AtomicDEVS, BaseDEVS, CoupledDEVS, descendants
from devs_kernel.pypdevs.errors import syntax_of

if TYPE_CHECKING:
    from devs_kernel.pypdevs.simulator import Simulator

HELD = "__devs_simulator__"
"""The name under which a script that was cut short holds the simulator it had set up."""

_watched: list[str] = []


class _Reached(BaseException):
    pass


@contextmanager
def cut_short(module_name: str) -> Iterator[None]:
    """An experiment script often simulates as it is imported. End it just before it does."""
    _watched.append(module_name)
    try:
        yield
    except _Reached:
        pass
    finally:
        _watched.pop()


def about_to_simulate(simulator: "Simulator") -> None:
    if not _watched:
        return
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    if frame is not None and frame.f_globals.get("__name__") == _watched[-1]:
        frame.f_globals[HELD] = simulator
        raise _Reached


def says_classic(script: ast.AST) -> bool | None:
    """Whether a script asks for Classic DEVS. It is None if the script runs no simulator."""
    calls = {
        node.func.attr: node
        for node in ast.walk(script)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
    }
    if call := calls.get("setClassicDEVS"):
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        return not any(isinstance(a, ast.Constant) and not a.value for a in arguments)
    return False if "simulate" in calls else None


def looks_classic(root: BaseDEVS, beside: Iterable[object] = ()) -> bool:
    """Guess from the source whether a model is Classic. A Parallel `outputFnc` sends lists.

    The model classes in `beside` are examined too, because the model itself may send nothing.
    """
    classes: set[Any] = set(map(type, descendants(root)))
    classes |= {thing for thing in beside if isinstance(thing, type)}
    atomics = [cls for cls in classes if issubclass(cls, AtomicDEVS)]
    sent = [value for cls in atomics for value in _values_sent(cls.outputFnc)]
    if any(isinstance(value, ast.Constant | ast.JoinedStr | ast.Dict) for value in sent):
        return True
    if any(cls.select is not CoupledDEVS.select for cls in classes if issubclass(cls, CoupledDEVS)):
        return True
    if any(cls.confTransition is not AtomicDEVS.confTransition for cls in atomics):
        return False
    lists = sum(isinstance(value, ast.List | ast.ListComp) for value in sent)
    return 2 * lists < len(sent) if sent else not any(map(_loops_over_a_port, atomics))


def _nodes(function: Any) -> list[ast.AST]:
    definition = syntax_of(function)
    return [] if definition is None else list(ast.walk(definition))


def _values_sent(function: Any) -> list[ast.expr]:
    """The values in `{self.out: value}` and `output[self.out] = value`."""
    values = []
    for node in _nodes(function):
        pairs: list[tuple[ast.expr | None, ast.expr]] = []
        if isinstance(node, ast.Dict):
            pairs = list(zip(node.keys, node.values, strict=True))
        elif isinstance(node, ast.DictComp):
            pairs = [(node.key, node.value)]
        elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Subscript):
            pairs = [(node.targets[0].slice, node.value)]
        values += [value for key, value in pairs if key and not isinstance(key, ast.Constant)]
    return values


def _loops_over_a_port(cls: type[AtomicDEVS]) -> bool:
    """As in `for job in inputs[self.inp]`."""
    loops = [node for node in _nodes(cls.extTransition) if isinstance(node, ast.For)]
    return any(ast.unparse(loop.iter).startswith(("inputs[", "inputs.get(")) for loop in loops)
