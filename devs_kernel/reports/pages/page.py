"""Builds an HTML page from headings, paragraphs, tables and figures, escaping all text."""

import base64
import json
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from html import escape
from importlib import resources
from typing import Any

from matplotlib.figure import Figure

from devs_kernel import __version__
from devs_kernel.files.table import Table, show_cell
from devs_kernel.files.writing import FilePath, write_file
from devs_kernel.reports.figures import encoded

MAX_ROWS, _MAX_COLUMNS, _MAX_CELL_LENGTH = 500, 40, 400
GENERATOR = '<meta name="generator" content="devs-kernel'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


@cache
def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def text(value: object) -> str:
    return escape(str(value).encode(errors="replace").decode())


def cut(words: str, most: int = _MAX_CELL_LENGTH) -> str:
    return words if len(words) <= most else f"{words[:most]}…"


def _frame(document: str, title: str) -> str:
    fit = (
        "this.style.height=Math.min(1400,this.contentDocument.documentElement.scrollHeight+8)+'px'"
    )
    return f'<iframe title="{text(title)}" onload="{fit}" srcdoc="{text(document)}"></iframe>'


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{text(title)}</h1>"]
        self._has_script = False

    def add(self, html: str) -> None:
        self._parts.append(html)

    def heading(self, words: str, level: int = 2) -> None:
        self.add(f"<h{level}>{text(words)}</h{level}>")

    def say(self, words: str, style: str = "") -> None:
        self.add(f'<p class="{style}">{text(words)}</p>')

    def note(self, words: str) -> None:
        self.say(words, "note")

    def scrolling(self, html: str, label: str, style: str = "") -> None:
        """Add a scrollable pane. It can take the focus, so that the keyboard can scroll it."""
        place = f'tabindex="0" role="group" aria-label="{text(label)}"'
        self.add(f'<div class="scroll {style}" {place}>{html}</div>')

    def verbatim(self, words: str, label: str) -> None:
        self.scrolling(f"<pre>{text(cut(words, 200_000))}</pre>", label)

    def table(self, table: Table, label: str, most: int = MAX_ROWS) -> None:
        columns, rows = table.columns[:_MAX_COLUMNS], table.rows[:most]
        styles = [
            ' class="number"' * any(isinstance(row[k], numbers.Real) for row in rows)
            for k in range(len(columns))
        ]

        def line(cells: Any, tag: str) -> str:
            pairs = zip(cells, styles, strict=False)
            return "".join(f"<{tag}{s}>{text(cut(show_cell(c)))}</{tag}>" for c, s in pairs)

        head = f"<thead><tr>{line(columns, 'th')}</tr></thead>" * any(columns)
        body = "".join(f"<tr>{line(row, 'td')}</tr>" for row in rows)
        self.scrolling(f"<table>{head}<tbody>{body}</tbody></table>", label)
        for shown, whole, what in ((rows, table.rows, "rows"), (columns, table.columns, "columns")):
            if len(shown) < len(whole):
                self.say(f"These are the first {len(shown):,} of {len(whole):,} {what}.", "small")

    def figure(self, figure: Figure, description: str) -> None:
        source = base64.b64encode(encoded(figure, "png", metadata={"Software": None})).decode()
        self.add(f'<img alt="{text(description)}" src="data:image/png;base64,{source}">')

    def frame(self, document: str, title: str) -> None:
        self.add(_frame(document, title))

    @contextmanager
    def within(self, opening: str, closing: str = "</div>") -> Iterator[None]:
        self.add(opening)
        yield
        self.add(closing)

    def folded(self, summary: str) -> Any:
        return self.within(f"<details><summary>{text(summary)}</summary>", "</details>")

    def script(self, name: str, data: Any) -> None:
        """Embed one of this package's scripts, with `data` as JSON in the element of that id."""
        inert = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        self.add(f'<script type="application/json" id="data">{inert}</script>')
        self.add(f"<script>{_asset(name)}</script>")
        self._has_script = True

    def document(self) -> str:
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                f'{GENERATOR} {__version__}">',
                '<link rel="icon" href="data:,">',
                f"<title>{text(self._title)}</title>\n<style>\n{_asset('page.css')}</style>",
                '</head>\n<body class="devs">\n<main>',
                *self._parts,
                "</main>\n</body>\n</html>\n",
            ]
        )

    def fragment(self) -> str:
        """Return HTML for a notebook. A page with a script gets an iframe, to isolate it."""
        parts = self._parts[0 if self._title else 1 :]
        if self._has_script:
            parts = [_frame(self.document(), self._title)]
        classes = "devs tex2jax_ignore mathjax_ignore"
        return f'<style>{_asset("page.css")}</style><div class="{classes}">{"".join(parts)}</div>'

    def save(self, path: FilePath) -> None:
        write_file(self.document(), path)
