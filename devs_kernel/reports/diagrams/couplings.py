"""Builds the graph of a model's coupling diagram."""

from typing import Any

from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.reports.description.folding import Bundle, Outline, name_range
from devs_kernel.reports.diagrams.graph import Arrow, Box, Style, label

MAX_LEVELS = 20
_DEFAULT_LEVELS, _DEFAULT_BOXES = 5, 80


def coupling_graph(outline: Outline, depth: int | None = None) -> Box:
    """Open `depth` levels of coupled models; by default, as many as remain legible."""
    if depth is not None and not 0 <= depth <= MAX_LEVELS:
        raise InputError(f"a diagram shows 0 to {MAX_LEVELS} levels, not {depth}.")
    return _box(outline, [outline.top], _legible_depth(outline) if depth is None else depth)


def _legible_depth(outline: Outline) -> int:
    level, boxes = [outline.top], 0
    for depth in range(_DEFAULT_LEVELS):
        level = [group[0] for model in level for group in outline.groups(model)]
        boxes += len(level)
        if boxes > _DEFAULT_BOXES:
            return max(depth, 1)
    return _DEFAULT_LEVELS


def _box(outline: Outline, group: list[Component], depth: int) -> Box:
    model = group[0]
    style: Style = "atomic" if not outline.is_coupled(model) else "coupled" if depth else "closed"
    kind = type(model).__name__
    subtitle = kind if len(group) == 1 else f"{len(group):,} \N{MULTIPLICATION SIGN} {kind}"
    box = Box(label(name_range(group)), label(subtitle), style, stacked=len(group) > 1)
    box.inputs = [label(name_range(family)) for family in outline.ports(model.in_ports)]
    box.outputs = [label(name_range(family)) for family in outline.ports(model.out_ports)]
    if style == "coupled":
        groups = outline.groups(model)
        box.boxes = [_box(outline, members, depth - 1) for members in groups]
        box.arrows = [
            Arrow(b.source, b.start, b.target, b.end, tuple(map(label, _notes(b, groups))))
            for b in outline.bundles(model)
        ]
    return box


def _notes(bundle: Bundle, groups: list[list[Component]]) -> list[str]:
    """Label an arrow with the number of its couplings, or the group member that it connects."""
    first, count = bundle.couplings[0], len(bundle.couplings)
    notes = [f"\N{MULTIPLICATION SIGN}{count:,}"] if count > 1 else []
    ends: list[tuple[str, int | None, Any]] = [
        ("from", bundle.source, first.source.parent),
        ("to", bundle.target, first.target.parent),
    ]
    for word, group, member in ends if count == 1 else ():
        if group is not None and len(groups[group]) > 1:
            notes.append(f"{word} {member.name}")
    if first.translate is not None:
        name = getattr(first.translate, "__name__", "")
        notes.append(f"Z: {name}" if name.isidentifier() else "Z")
    return notes
