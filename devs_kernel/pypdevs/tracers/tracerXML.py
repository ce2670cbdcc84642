"""`setXML`: a trace with the elements that PythonPDEVS' plotting tools read."""

import re
from html import escape
from typing import Any

from devs_kernel.files.writing import GrowingFile
from devs_kernel.pypdevs.DEVS import Port, structure
from devs_kernel.pypdevs.tracers.tracerBase import BaseTracer

__all__ = ["TracerXML"]

_PRIMITIVES = {int: "Integer", float: "Float", str: "String"}
_MOST_DEPTH = 20


class TracerXML(BaseTracer):
    """The file is written whole after each `simulate`, so that it is always well formed."""

    def __init__(self, uid: int, server: Any, filename: str) -> None:
        super().__init__(uid, server)
        self.filename = filename
        self._events: list[str] = []

    def stopTracer(self) -> None:
        file = GrowingFile(self.filename)
        for text in ('<?xml version="1.0"?>\n<trace>\n', *self._events, "</trace>"):
            file.write(text)
        file.close()

    def traceInit(self, aDEVS: Any, t: Any) -> None:
        self._event(aDEVS, t[0], "EX", "")

    def traceInternal(self, aDEVS: Any) -> None:
        used = [port for port in structure(aDEVS).outputs if port in aDEVS.my_output]
        self._event(aDEVS, aDEVS.time_last[0], "IN", _ports(used, aDEVS.my_output, "O"))

    def traceExternal(self, aDEVS: Any) -> None:
        ports = _ports(structure(aDEVS).inputs, aDEVS.my_input, "I")
        self._event(aDEVS, aDEVS.time_last[0], "EX", ports)

    def traceConfluent(self, aDEVS: Any) -> None:
        self.traceExternal(aDEVS)
        self.traceInternal(aDEVS)

    def _event(self, model: Any, time: float, kind: str, ports: str) -> None:
        text = str(model.state).replace("]]>", "]]]]><![CDATA[>")
        self._events.append(
            f"<event>\n<model>{escape(model.getModelFullName())}</model>\n<time>{time}</time>\n"
            f"<kind>{kind}</kind>\n{ports}<state>\n{_state(model.state)}<![CDATA[{text}]]>\n"
            "</state>\n</event>\n"
        )


def _ports(ports: list[Port], bags: dict[Port, Any], category: str) -> str:
    return "".join(
        f'<port name="{escape(str(port.name))}" category="{category}">\n'
        + "".join(f"<message>{escape(str(value))}</message>\n" for value in bags.get(port, ()))
        + "</port>\n"
        for port in ports
    )


def _attribute(name: str, kind: str, value: str) -> str:
    category = "P" if kind in _PRIMITIVES.values() else "C"
    return (
        f'<attribute category="{category}"><name>{name}</name><type>{kind}</type>'
        f"<value>{value}</value></attribute>"
    )


def _state(state: Any, name: str = "state", depth: int = 0) -> str:
    if type(state) in _PRIMITIVES:
        return _attribute(name, _PRIMITIVES[type(state)], escape(str(state)))
    if name != "state":
        return _attribute(name, "Unknown", _state(state, depth=depth + 1))
    if isinstance(state, dict) and depth < _MOST_DEPTH:
        named = [(re.sub(r"\W", "", str(key)), value) for key, value in state.items()]
        return _attribute(name, "Map", "".join(_state(v, k, depth + 1) for k, v in named))
    if isinstance(state, list | tuple) and depth < _MOST_DEPTH:
        items = (_state(value, f"item-{k}", depth + 1) for k, value in enumerate(state))
        return _attribute(name, "List", "".join(items))
    return str(state.toXML()) if hasattr(state, "toXML") else _state(str(state))
