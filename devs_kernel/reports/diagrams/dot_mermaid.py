"""Writes a graph as Graphviz or Mermaid text. Nodes are numbered, so names are only labels."""

import html
import re
from collections.abc import Callable
from textwrap import indent

from devs_kernel.reports.diagrams.graph import HIGHLIGHT, Arrow, Box
from devs_kernel.reports.diagrams.layering import candidate_orders

Lines = Callable[[Box, str], list[str]]


def _nested(box: Box, key: str, lines_of: Lines) -> list[str]:
    inner = [line for k, each in enumerate(box.boxes) for line in lines_of(each, f"{key}_{k}")]
    return [indent(line, "  ") for line in inner]


def _ends(box: Box, key: str, arrow: Arrow) -> list[tuple[Box, str, str, int]]:
    """Return the box, its key, the port's side and the port's number, for each end of an arrow."""
    return [
        (box, key, own, port) if k is None else (box.boxes[k], f"{key}_{k}", inner, port)
        for k, port, own, inner in (
            (arrow.source, arrow.start, "i", "o"),
            (arrow.target, arrow.end, "o", "i"),
        )
    ]


def _own_ports(box: Box, key: str) -> list[tuple[str, str]]:
    sides = (("i", box.inputs), ("o", box.outputs))
    return [(f"{key}{side}{k}", name) for side, names in sides for k, name in enumerate(names)]


def as_graphviz(graph: Box, direction: str = "LR") -> str:
    look = 'newrank=true, fontname="Helvetica", labeljust=l, style=rounded'
    settings = [
        f"graph [rankdir={direction}, {look}]",
        'node [shape=plain, fontname="Helvetica", fontsize=11]',
        'edge [fontname="Helvetica", fontsize=10]',
    ]
    body = "\n".join(settings + _graphviz(graph, "n"))
    return f"digraph model {{\n{indent(body, '  ')}\n}}\n"


def _html(text: str) -> str:
    # Graphviz reads \N as the name of the node even here, and refuses an element with no text.
    return html.escape(text).replace("\\", "\\\\").replace("\n", "<br/>") or " "


def _graphviz(box: Box, key: str) -> list[str]:
    heading = f"<b>{_html(box.title)}</b><br/>" * bool(box.title) + _html(box.subtitle)
    colour = f'color="{HIGHLIGHT}"'
    if box.is_phase:
        look = f"penwidth={2.5 if box.style == 'first phase' else 1}"
        look += f", {colour}" * box.highlighted
        return [f"{key} [shape=box, style=rounded, {look}, label=<{heading}>]"]
    if not box.is_frame:
        rows = [f'<tr><td colspan="2">{heading}</td></tr>']
        for k in range(max(len(box.inputs), len(box.outputs))):
            cells = [
                f'<td port="{side}{k}" align="{align}">{_html("".join(names[k : k + 1]))}</td>'
                for side, align, names in (("i", "left", box.inputs), ("o", "right", box.outputs))
            ]
            rows.append(f"<tr>{''.join(cells)}</tr>")
        look = f'border="{1 if box.style == "atomic" else 3}" cellborder="0" cellspacing="0"'
        return [f'{key} [label=<<table {look} cellpadding="4">{"".join(rows)}</table>>]']

    lines = [f"subgraph cluster_{key} {{", f"  label=<{heading}>"]
    lines += [f"  peripheries={int(box.style != 'sheet')}"]
    lines += [
        f"  {port} [shape=box, height=0.25, label=<{_html(name)}>]"
        for port, name in _own_ports(box, key)
    ]
    lines += _nested(box, key, _graphviz)
    # Feedback couplings must not decide the ranks. In a graph of states Graphviz chooses well.
    order = [] if any(inner.is_phase for inner in box.boxes) else candidate_orders(box)[0]
    ranks: dict[int | None, int] = {k: rank for rank, k in enumerate(order)}
    for arrow in box.arrows:
        ends: list[str] = []
        for end, at, side, k in _ends(box, key, arrow):
            compass = ":w" if ends else ":e"
            ends.append(
                at if end.is_phase else f"{at}{'' if end.is_frame else ':'}{side}{k}{compass}"
            )
        looks = [f"style={arrow.stroke}"] if arrow.stroke != "solid" else []
        looks += [colour] * arrow.highlighted
        if arrow.source in ranks and arrow.target in ranks:
            looks += ["constraint=false"] * (ranks[arrow.source] > ranks[arrow.target])
        looks += [f"label=<{'<br/>'.join(map(_html, arrow.label))}>"] if arrow.label else []
        lines.append(f"  {' -> '.join(ends)}" + (f" [{', '.join(looks)}]" if looks else ""))
    return [*lines, "}"]


def as_mermaid(graph: Box) -> str:
    return "flowchart LR\n" + indent("\n".join(_mermaid(graph, "n")), "  ") + "\n"


def _quoted(*lines: str) -> str:
    """Quote a label, escaping all that Mermaid, Markdown or HTML might interpret."""
    special = r"[^\w .,=?!…→∞\xd7-]|(?<!\w)_|_(?!\w)"
    safe = [re.sub(special, lambda found: f"#{ord(found[0])};", line) for line in lines if line]
    return '"' + ("<br/>".join(safe) or " ") + '"'


def _mermaid(box: Box, key: str) -> list[str]:
    """Mermaid's boxes have no ports, so each arrow is labelled with the ports that it joins."""
    heading = _quoted(box.title, box.subtitle)
    if box.is_phase:
        return [f"{key}({heading})", *[f"style {key} stroke-width:3px"] * (box.style != "phase")]
    if not box.is_frame:
        return [f"{key}[{heading}]" if box.style == "atomic" else f"{key}[[{heading}]]"]
    lines = [f"subgraph {key} [{_quoted(', '.join(filter(None, (box.title, box.subtitle))))}]"]
    lines += ["  direction LR"]
    lines += [f"  {port}([{_quoted(name)}])" for port, name in _own_ports(box, key)]
    lines += _nested(box, key, _mermaid)
    for arrow in box.arrows:
        ends = _ends(box, key, arrow)
        source, target = (at + f"{side}{k}" * end.is_frame for end, at, side, k in ends)
        ports = [
            "" if end.is_frame else (end.inputs if side == "i" else end.outputs)[k]
            for end, _, side, k in ends
        ]
        notes = [" → ".join(ports).strip()] * any(ports) + list(arrow.label)
        link = {"solid": "-->", "dashed": "-.->", "dotted": "==>"}[arrow.stroke]
        lines.append(f"  {source} {link}{f'|{_quoted(*notes)}|' * bool(notes)} {target}")
    return [*lines, "end"]
