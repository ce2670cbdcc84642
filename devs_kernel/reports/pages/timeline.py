"""Draws each component's phases over time, with a tick for each message that it sends."""

from collections.abc import Iterable, Sequence
from itertools import cycle, pairwise

from matplotlib.ticker import MaxNLocator

from devs_kernel.engines.traces.events import Event
from devs_kernel.reports.pages.page import Page, cut, text

_ROW, _MAX_IN_LEGEND = 28, 24
_IDLE = "#ECECEC"
# Okabe and Ito's palette, lightened so that black can be read on it.
_FILLS = ("#8CCBF0", "#F2C36B", "#6CCFB4", "#E3AFCB", "#F0E98A", "#5BA0CF", "#EC9A63", "#B5B5B5")
_NAMED = {"red": "#EC9A63", "green": "#6CCFB4", "yellow": "#F0E98A", "blue": "#8CCBF0"}
_NAMED |= dict.fromkeys(("amber", "orange"), "#F2C36B")
"""A phase that is named after a colour gets the nearest colour of the palette."""


def _fills_for(phases: Iterable[str]) -> dict[str, str]:
    names = [name for name in dict.fromkeys(phases) if name != "passive"]
    named = {name: _NAMED[name.lower()] for name in names if name.lower() in _NAMED}
    others = cycle(fill for fill in _FILLS if fill not in named.values())
    return {"passive": _IDLE} | {name: named.get(name) or next(others) for name in names}


def _spans(events: Sequence[Event], end: float) -> list[tuple[float, float, str]]:
    """Return the start, the end and the name of each phase of non-zero duration."""
    changes = [(e.time, str(e.changes["phase"])) for e in events if "phase" in e.changes]
    pairs = pairwise([*changes, (end, "")])
    return [(time, until, phase) for (time, phase), (until, _) in pairs if until > time]


def add_timeline(page: Page, rows: dict[str, Sequence[Event]], end: float) -> None:
    """`rows` has the events of each component by its short name, the initial one first."""
    end = end or 1

    def at(time: float) -> str:
        return f"{100 * float(time) / end:.3f}%"

    spans = [_spans(events, end) for events in rows.values()]
    fills, shapes = _fills_for(phase for row in spans for _, _, phase in row), []
    for row, events in enumerate(rows.values()):
        top = row * _ROW + 9
        for time, until, phase in spans[row]:
            fill, name = fills[phase], text(cut(phase, 60))
            wide = fill != _IDLE and (until - time) / end > 0.006 * (len(phase) + 1)
            shapes.append(
                f'<svg x="{at(time)}" y="{top}" width="{at(until - time)}" height="17">'
                f'<rect width="100%" height="17" fill="{fill}"><title>{name}</title></rect>'
                + f'<text x="3" y="12.5">{name}</text>' * wide
                + "</svg>"
            )
        for x in dict.fromkeys(at(event.time) for event in events if event.outputs):
            shapes.append(f'<line x1="{x}" x2="{x}" y1="{top - 6}" y2="{top + 2}" stroke="#111"/>')
    bottom = len(rows) * _ROW + 3
    for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, end):
        if 0 <= tick <= end:
            anchor = "start" if tick == 0 else "end" if tick > 0.93 * end else "middle"
            x = at(tick)
            shapes.append(
                f'<line x1="{x}" x2="{x}" y1="{bottom - 4}" y2="{bottom}" stroke="#555"/>'
            )
            shapes.append(f'<text x="{x}" y="{bottom + 12}" text-anchor="{anchor}">{tick:g}</text>')
    shapes.append(f'<line id="cursor" y2="{bottom}" stroke="#D55E00" stroke-width="2"/>')
    names = "".join(f'<div title="{text(name)}">{text(name)}</div>' for name in rows)
    page.add(
        f'<div class="timeline"><div class="names">{names}</div><svg id="timeline" role="img" '
        f'aria-label="Phases and messages over time" height="{bottom + 16}">'
        f"{''.join(shapes)}</svg></div>"
    )
    legend = [
        f'<span style="white-space:nowrap"><span class="swatch" style="background:{fill}"></span>'
        f"{text(cut(phase, 30))}</span> "
        for phase, fill in list(fills.items())[:_MAX_IN_LEGEND]
    ]
    page.add(f'<p class="small">A tick is a message sent. Phases: {"".join(legend)}</p>')
