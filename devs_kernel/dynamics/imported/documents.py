"""Scans a model's file for the line of each variable, and for faults that PySD would ignore."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from devs_kernel.core.errors import InputError
from devs_kernel.files.reading import decode, note_guess, read_bytes
from devs_kernel.files.writing import FilePath

SUFFIXES = (".mdl", ".xmile", ".stmx", ".xml")
MOST_ELEMENTS = 100_000

_SKETCH = re.compile(r"\\{1,3}---///")
_ENTRY = re.compile(r'\s*((?:"(?:\\"|[^"])*+"|[^~|])*+)([^|]*)(\|?)')
_NAME = re.compile(r'"(?:\\"|[^"])*+"|[^=:(\[<]*')
_BARE = re.compile(r'\s*+("(?:\\"|[^"])*+"|[^\W\d][^=:(\[<"]*+)\s*+(\[[^\]]*+\])?')
_VENSIM_METHODS = {"1": "rk4", "5": "rk4", "3": "rk2", "4": "rk2"}
_LACKING = {
    "conveyor": "conveyors. Use a stock whose outflow is DELAY of its inflow",
    "queue": "queues. Use a plain stock, or a Queue block beside the model",
    "oven": "ovens. Use a plain stock, or a Combi block beside the model",
    "module": "modules. Put their variables in the main model",
}


def key_of(name: str) -> str:
    """Normalise a name. Vensim and XMILE ignore case and quotes, and read `_` as a space."""
    name = unicodedata.normalize("NFC", name)
    words = " ".join(re.sub(r'\\n|\\\n|[_"]', " ", name).casefold().split())
    return re.sub(r" ?([\[,\]]) ?", r"\1", words)


@dataclass
class Document:
    path: Path
    text: str
    method: str = "euler"
    lines: dict[str, int] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    """The file that each of Vensim's `?name`s stands for."""
    empty: set[str] = field(default_factory=set)
    """The variables of an XMILE file that have no equation."""

    @property
    def is_vensim(self) -> bool:
        return self.path.suffix.lower() == ".mdl"

    def place(self, variable: str | None) -> str:
        """Return `file:line: variable`, or as much of it as is known."""
        line = self.lines.get(key_of(variable or ""))
        where = f"{self.path}:{line}" if line else str(self.path)
        return f"{where}: {variable}" if variable else where


def read_document(file: FilePath) -> Document:
    path = Path(file)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: a model's name must end in .mdl, .xmile or .stmx. In Vensim or Stella, "
            "save it as one of these."
        )
    document = Document(path, unicodedata.normalize("NFC", _decoded(path)).replace("\xa0", " "))
    if not document.text.strip():
        raise InputError(f"{path}: the file is empty.")
    if document.is_vensim:
        _scan_vensim(document)
    else:
        _XmileScanner(document).run()
    return document


def _decoded(path: Path) -> str:
    """Decode a file. It may declare an encoding, which an editor may since have changed."""
    data = read_bytes(path)
    text, guess = decode(path, data)
    declared = re.match(r"""\s*(?:\{|<\?xml[^>]*encoding=["'])([\w-]+)""", text)
    if guess and declared:
        as_utf8 = data.decode(errors="replace")
        if not declared[1].lower().startswith("utf"):
            with suppress(InputError):
                return decode(path, data, declared[1])[0]
        elif len(re.findall(r"[^\0-\x7f\ufffd]", as_utf8)) >= as_utf8.count("\ufffd"):
            return decode(path, as_utf8.encode())[0]  # it has a few stray bytes
    note_guess(path, text, guess)
    return text


def _scan_vensim(document: Document) -> None:
    # The text is decoded already, so drop the mark of its encoding.
    text = re.sub(r"\A(\s*)\{[\w-]+\}", r"\1", document.text)
    text = re.sub(r"(?m)\\[ \t]*\n[ \t]*", "\\\\\n\t", text)  # how PySD knows a continued line
    equations, settings, *_ = *_SKETCH.split(text, maxsplit=1), ""
    equations = _ENTRY.sub(_for_pysd, equations)
    document.text = "{UTF-8}\n" + equations
    line, position = 1, 0
    for entry in _ENTRY.finditer(equations):
        line, position = line + equations.count("\n", position, entry.start(1)), entry.start(1)
        equation = re.sub(r"(?s):END OF MACRO:\s*|:MACRO:[^)]*\)\s*", "", entry[1])
        if not (equation + entry[2]).strip() or equation.startswith("***"):
            continue
        start = line + entry[1][: len(entry[1]) - len(equation)].count("\n")
        if entry[2].count("~") < 2 or not entry[3]:
            raise InputError(
                f"{document.path}:{start}: a Vensim equation must end with ~ units ~ comment |. "
                "Is the file cut short, or of another kind?"
            )
        name = _NAME.match(equation)
        document.lines.setdefault(key_of(name[0] if name else ""), start)
        ends = re.findall(r"\(\s*[^\W\d][\w ]*?(\d+)\s*-\s*[^\W\d][\w ]*?(\d+)\s*\)", equation)
        if "=" not in equation and any(float(b) - float(a) > MOST_ELEMENTS for a, b in ends):
            raise InputError(
                f"{document.path}:{start}: a range may have at most {MOST_ELEMENTS:,} elements."
            )
    if chosen := re.search(r"(?m)^15:\d+,\d+,\d+,(\d)", settings):
        document.method = _VENSIM_METHODS.get(chosen[1], "euler")
    aliases = re.findall(r"(?m)^30:(\?[^=\n]*)=(.*)$", settings)
    document.aliases = {name.casefold(): file.strip() for name, file in aliases}


def _for_pysd(entry: re.Match[str]) -> str:
    """Vensim allows {comments} inside an equation, and a data variable that is only a name.

    PySD does not. Line ends are kept.
    """
    head = entry.string[entry.start() : entry.end(1)]
    quoted_or_comment = r"""("(?:\\"|[^"])*+"|'[^'\n]*')|\{[^{}]*\}"""
    kept = re.sub(quoted_or_comment, lambda m: m[1] or " " + "\n" * m[0].count("\n"), head)
    if _BARE.fullmatch(name := kept.rstrip()):
        kept = f"{name}:INTERPOLATE:{kept[len(name) :]}"
    return kept + entry[2] + entry[3]


class _XmileScanner:
    """Checks an XMILE file. PySD recovers from any fault, so it would run half a file."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._open: list[str] = []
        self._seen: set[str] = set()
        self._variable = ""
        self._parser = expat.ParserCreate()  # with no namespaces: Stella leaves some undeclared

    def run(self) -> None:
        document = self._document
        document.text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", document.text)
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.CharacterDataHandler = self._text
        self._parser.EntityDeclHandler = lambda *_: self._refuse("XMILE declares no entities")
        try:
            self._parser.Parse(document.text, True)
        except expat.ExpatError as error:
            raise InputError(
                f"{document.path}:{error.lineno}: this is not well-formed XML "
                f"({expat.ErrorString(error.code)}). Save it again from the tool that made it."
            ) from None
        for part in ("sim_specs", "sim_specs/start", "sim_specs/stop", "sim_specs/dt", "model"):
            if f"xmile/{part}" not in self._seen:
                raise InputError(f"{document.path}: <xmile> has no <{part.replace('/', '><')}>.")

    def _refuse(self, problem: str) -> None:
        raise InputError(f"{self._document.path}:{self._parser.CurrentLineNumber}: {problem}.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag)
        if len(self._open) > 100:
            self._refuse("elements are nested over the limit of 100 deep")
        where = "/".join(self._open)
        if len(self._open) == 1 and (tag != "xmile" or "xmlns" not in attributes):
            self._refuse('an XMILE file starts with <xmile xmlns="...">')
        if where == "xmile/model" and where in self._seen:
            self._refuse(f"PySD lacks {_LACKING['module']}")
        if where == "xmile/dimensions/dim":
            self._document.lines[key_of(attributes.get("name", ""))] = (
                self._parser.CurrentLineNumber
            )
        self._seen.add(where)
        if tag == "sim_specs":
            method = attributes.get("method", "euler").lower()
            self._document.method = "euler" if "euler" in method else method
        if where.startswith("xmile/model/variables/"):
            if len(self._open) == 4 and tag in ("stock", "flow", "aux", "gf", "module"):
                self._enter(tag, attributes.get("name", ""))
            if (feature := tag.removeprefix("isee:")) in _LACKING:
                self._refuse(f"{self._variable}: PySD lacks {_LACKING[feature]}")

    def _text(self, text: str) -> None:
        if self._open[-1] in ("eqn", "ypts") and text.strip():
            self._document.empty.discard(key_of(self._variable))

    def _enter(self, tag: str, name: str) -> None:
        if not name.strip():
            self._refuse(f"this <{tag}> has no name")
        self._variable = name.replace("\\n", " ")
        self._document.empty.add(key_of(name))
        self._document.lines[key_of(name)] = self._parser.CurrentLineNumber
