"""The coupling diagram as inline SVG, with numbered boxes and wires that a script highlights."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, cast

from devs_kernel.core.bases import BaseCoupled, Component, Port
from devs_kernel.core.ports import is_input
from devs_kernel.reports.description.folding import Outline
from devs_kernel.reports.diagrams.couplings import coupling_graph
from devs_kernel.reports.diagrams.graph import Box
from devs_kernel.reports.diagrams.layout import lay_out
from devs_kernel.reports.diagrams.render import BORDER, as_svg, require_legible
from devs_kernel.reports.pages.page import text

_ZOOM, _MIN_ZOOM = 1.4, 0.85


class Diagram:
    """The diagram of one model. It raises `InputError` if the model is too large to draw."""

    def __init__(self, model: Any) -> None:
        self._outline = outline = Outline(model)
        self._graph = graph = coupling_graph(outline)
        require_legible(graph)
        self._drawing = lay_out(graph)
        self._numbers: dict[Hashable, int] = {}
        self._places: dict[int, tuple[Box, Component]] = {id(outline.top): (graph, outline.top)}

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _place(self, model: Component) -> tuple[Box, Component]:
        """Return the box that shows the component, and the group member it was drawn from."""
        line = [model]
        while id(line[-1]) not in self._places:
            line.append(cast(Component, line[-1].parent))
        for parent in cast(list[BaseCoupled], line[:0:-1]):
            box, like = self._places[id(parent)]
            inner: dict[int, tuple[Box, Component]] = {}
            for group, own in zip(self._outline.groups(like), box.boxes, strict=False):
                inner |= {id(member): (own, group[0]) for member in group}
            twins = cast(BaseCoupled, like).components if inner else parent.components
            for child, twin in zip(parent.components, twins, strict=True):
                self._places[id(child)] = inner.get(id(twin), (box, like))
        return self._places[id(model)]

    def box_of(self, model: Component) -> int:
        return self._number(self._place(model)[0])

    def wires_from(self, port: Port[Any]) -> list[int]:
        """Return the numbers of the wires that carry a message from this output of an atomic."""
        return list(dict.fromkeys(map(self._number, self._wires(port))))

    def _wires(self, start: Port[Any]) -> Iterator[Hashable]:
        pending, seen = [start], {start}
        while pending:
            port = pending.pop()
            owner = cast(Component, port.parent)
            inward = is_input(port, owner)
            level: Any = owner if inward else owner.parent
            if not isinstance(level, BaseCoupled) or (owner is self._outline.top and not inward):
                continue
            frame, (box, like) = self._place(level)[0], self._place(owner)
            if frame.boxes and (inward or box is not frame):
                families = self._outline.ports(like.in_ports if inward else like.out_ports)
                row = next(k for k, f in enumerate(families) if any(p.name == port.name for p in f))
                yield frame, None if inward else frame.boxes.index(box), row
            for couplings in (level.eic, level.ic, level.eoc):
                pending += [target for target in couplings.get(port, ()) if target not in seen]
                seen.update(couplings.get(port, ()))

    def svg(self) -> str:
        """Return the SVG element. It shrinks to fit the page, down to the smallest legible size."""

        def name(thing: Hashable) -> str:
            return f"{'box' if isinstance(thing, Box) else 'wire'}-{self._number(thing)}"

        document = as_svg(self._drawing, name)
        # Matplotlib's style sheet would apply to the whole page, and its ids would clash in a
        # notebook with several diagrams.
        body = document[document.index("<g ") : document.rindex("</g>") + len("</g>")]
        body = re.sub(r'<g id="(box|wire)-(\d+)"', r'<g class="\1" data-n="\2"', body)
        body = re.sub(r'<g id="\w+"', "<g", body)
        width, height = self._drawing.width + 2 * BORDER, self._drawing.height + 2 * BORDER
        size = f"width:100%;max-width:{_ZOOM * width:.0f}px;min-width:{_MIN_ZOOM * width:.0f}px"
        return (
            f'<svg class="diagram" role="img" aria-label="Couplings of {text(self._graph.title)}" '
            f'viewBox="0 0 {width:g} {height:g}" style="{size}">{body}</svg>'
        )
