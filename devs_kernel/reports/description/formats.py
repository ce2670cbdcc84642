"""Writes the formal description as plain text, Markdown or LaTeX, in the same words."""

import re
import textwrap
import unicodedata
from dataclasses import dataclass

from devs_kernel.reports.description.source_code import Function
from devs_kernel.reports.description.tuples import AtomicTuple, CoupledTuple, Couplings, Element
from devs_kernel.reports.diagrams.graph import printable

_ATOMIC = ("X", "Y", "S", "δint", "δext", "δcon", "λ", "ta")
_COUPLED = ("X", "Y", "D", "EIC", "EOC", "IC", "select")
_MEANINGS = {
    "δint": "internal transition",
    "δext": "external transition",
    "δcon": "confluent transition",
    "λ": "output",
    "ta": "time advance",
    "select": "tie-breaking in Classic DEVS",
}


class _Text:
    """Writes plain text. `words` and `code` escape the user's text; the rest take it escaped."""

    def words(self, text: str) -> str:
        return printable(text)

    def code(self, text: str) -> str:
        return printable(text)

    def symbol(self, text: str) -> str:
        return text

    def heading(self, text: str) -> str:
        return f"{text}\n{'=' * min(len(text), 100)}"

    def paragraph(self, text: str) -> str:
        return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)

    def items(self, lead: str, items: list[str]) -> str:
        return "\n".join([lead, *(f"    {item}" for item in items)])

    def listing(self, lead: str, source: str) -> str:
        return self.items(lead, [printable(line) for line in source.split("\n")]).replace(
            "\n    \n", "\n\n"
        )

    def whole(self, blocks: list[str]) -> str:
        return "\n\n".join(blocks) + "\n"

    def write(self, description: "Description") -> str:
        blocks = [block for each in description.tuples for block in self._section(each)]
        if description.cut:
            blocks.append("Deeper components are left out.")
        return self.whole(blocks)

    def _section(self, model: AtomicTuple | CoupledTuple) -> list[str]:
        code, symbol = self.code, self.symbol
        members = ", ".join(_ATOMIC if isinstance(model, AtomicTuple) else _COUPLED)
        blocks = [self.heading(self.words(f"{model.path}: {model.kind} model"))]
        if model.summary:
            blocks.append(self.paragraph(self.words(model.summary)))
        blocks.append(f"{code(model.class_name)} = {symbol(f'⟨{members}⟩')}")
        if model.alike:
            more = model.count - 1 - len(model.alike)
            others = ", ".join(map(code, model.alike)) + (f" and {more:,} more" if more else "")
            blocks.append(self.paragraph(f"These differ only in their parameters: {others}."))
        blocks.append(self._set("X", "input ports", list(map(self._element, model.X))))
        blocks.append(self._set("Y", "output ports", list(map(self._element, model.Y))))
        if isinstance(model, AtomicTuple):
            blocks.append(self._set("S", "state variables", list(map(self._element, model.S))))
            if model.parameters:
                values = [f"{code(p.name)} = {code(str(p.value))}" for p in model.parameters]
                blocks.append(self.items("Parameters:", values))
            blocks += [self._function(f, name) for name, f in model.functions.items()]
            return blocks + [self._function(function) for function in model.helpers]
        parts = [f"{code(part.name)}: {self._many(part)}{code(part.of)}" for part in model.D]
        blocks.append(self._set("D", "components", parts))
        for name, meaning, couplings in (
            ("EIC", "external input couplings", model.EIC),
            ("EOC", "external output couplings", model.EOC),
            ("IC", "internal couplings", model.IC),
        ):
            blocks.append(self._set(name, meaning, list(map(self._couplings, couplings))))
        return [*blocks, self._function(model.select, "select")]

    def _set(self, name: str, meaning: str, members: list[str]) -> str:
        if not members:
            return self.symbol(f"{name} = ∅")
        return self.items(f"{self.symbol(name)}, {meaning}:", members)

    def _many(self, element: Element) -> str:
        times = self.symbol("\N{MULTIPLICATION SIGN}")
        return f"{element.count:,} {times} " if element.count > 1 else ""

    def _element(self, element: Element) -> str:
        text = f"{self.code(element.name)} {self.symbol('∈')} {self.code(element.of)}"
        text += f" ({element.count:,} ports)" if element.count > 1 else ""
        return text if element.value is None else f"{text}, at first {self.code(element.value)}"

    def _couplings(self, couplings: Couplings) -> str:
        code, symbol = self.code, self.symbol
        pairs = [f"{code(start)} {symbol('→')} {code(end)}" for start, end in couplings.pairs]
        if couplings.count > len(pairs):
            pairs.insert(-1, symbol("…"))
            pairs[-1] += f" ({couplings.count:,} couplings)"
        if couplings.translate is not None:
            pairs.append(f"with {symbol('Z')} = {code(couplings.translate)}")
        return ", ".join(pairs)

    def _function(self, function: Function, name: str = "") -> str:
        lead = f"{self.symbol(name)}, {_MEANINGS[name]}" if name else "Which uses"
        if function.default is not None:
            return f"{lead}, by default: {function.default}."
        place = self.words(f" ({function.place})") if function.place else ""
        if not function.source:
            return f"{lead}: {self.code(function.name)}{place}, whose source is not available."
        return self.listing(f"{lead}{place}:", function.source)


class _Markdown(_Text):
    def words(self, text: str) -> str:
        escaped = re.sub(r"[\\`*_{}\[\]<>&|~$#!]", r"\\\g<0>", printable(text))
        return re.sub(r"^(\s*\d*)([-+=.)])", r"\1\\\2", escaped)

    def code(self, text: str) -> str:
        fence = _fence(text, 1)
        pad = " " * (len(fence) > 1 or not text)
        return f"{fence}{pad}{printable(text)}{pad}{fence}"

    def symbol(self, text: str) -> str:
        return re.sub(r"δ(\w+)", r"δ<sub>\1</sub>", text)

    def heading(self, text: str) -> str:
        return f"## {text}"

    def paragraph(self, text: str) -> str:
        return text

    def items(self, lead: str, items: list[str]) -> str:
        return "\n".join([lead, "", *(f"- {item}" for item in items)])

    def listing(self, lead: str, source: str) -> str:
        fence = _fence(source, 3)
        return "\n".join([lead, "", f"{fence}python", *map(printable, source.split("\n")), fence])


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


_MATH = {"⟨": r"\langle", "⟩": r"\rangle", "∈": r"\in", "∅": r"\emptyset", "∞": r"\infty"}
_MATH |= {"→": r"\rightarrow", "…": r"\ldots", "\N{MULTIPLICATION SIGN}": r"\times"}
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
    tau upsilon phi chi psi omega""".split()
_MATH |= {
    unicodedata.lookup(f"GREEK SMALL LETTER {n.replace('mb', 'm')}"): f"\\{n}" for n in _GREEK
}
_SPECIAL = {c: f"\\{c}" for c in "#$%&"} | {"…": r"\ldots{}", "'": r"\textquotesingle{}"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "_": r"\_"}
_SPECIAL |= {"{": r"\{", "}": r"\}", "[": "{[}", "]": "{]}", "`": r"\textasciigrave{}"}
_SPECIAL |= {'"': r"\texttt{\char34}", "-": "{-}", "*": "{*}"}
# The standard typewriter font has all of ASCII in its usual places.
_TYPED = _SPECIAL | {c: f"{{\\char{ord(c)}}}" for c in '\\{}_^~<>|"'}
# The letters that pdflatex can set with no package.
_LATIN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿœšžčěřňćśńźł"
_LATIN += _LATIN.upper() + "ß"
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}
\raggedright"""


class _Latex(_Text):
    def _escaped(self, text: str, table: dict[str, str]) -> str:
        def escape(c: str) -> str:
            if c in table or c in _MATH:
                return table.get(c) or f"${_MATH[c]}$"
            return c if c.isascii() or c in _LATIN else f"{{[U+{ord(c):04X}]}}"

        return "".join(map(escape, printable(text)))

    def words(self, text: str) -> str:
        return self._escaped(text, _SPECIAL)

    def code(self, text: str) -> str:
        return rf"\texttt{{{self._escaped(text, _TYPED)}}}"

    def symbol(self, text: str) -> str:
        text = re.sub(r"\b[A-Za-z]{2,}\b", r"\\mathit{\g<0>}", text)
        text = re.sub(r"δ(\w+)", r"δ_{\\mathrm{\1}}", text)
        return "$" + "".join(f"{_MATH[c]} " if c in _MATH else c for c in text) + "$"

    def heading(self, text: str) -> str:
        return rf"\subsection*{{{text}}}"

    def paragraph(self, text: str) -> str:
        return text

    def items(self, lead: str, items: list[str]) -> str:
        lines = [rf"\hspace*{{2em}}{item}" for item in items]
        return "\\\\\n".join([lead, *lines]).replace("\\\\\n", "\\\\*\n", 1)

    def listing(self, lead: str, source: str) -> str:
        lines = [self._escaped(line, _TYPED | {" ": "\\ "}) for line in source.split("\n")]
        return self.items(lead, [rf"{{\small\texttt{{{line}}}}}" for line in lines])

    def whole(self, blocks: list[str]) -> str:
        return super().whole([_PREAMBLE, *blocks, r"\end{document}"])


@dataclass(frozen=True)
class Description:
    """A tuple for each kind of component, outermost first. `cut` says that some were too deep."""

    tuples: list[AtomicTuple | CoupledTuple]
    cut: bool = False

    def __str__(self) -> str:
        return _Text().write(self)

    def markdown(self) -> str:
        return _Markdown().write(self)

    def latex(self) -> str:
        """Return a whole document. Its body needs no package, so it can be pasted into a report."""
        return _Latex().write(self)

    def _repr_markdown_(self) -> str:
        return self.markdown()
