"""Translates a model with PySD, in a private folder.

PySD writes Python beside its input, and looks for data there. So the model and its data are copied
to a temporary folder, and what is there afterwards is kept in memory. A `Translation` thus needs
no file, and can be sent to another machine.
"""

import ast
import dataclasses
import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pysd.builders.python.python_model_builder import ModelBuilder
from pysd.translators.vensim.vensim_file import VensimFile
from pysd.translators.xmile.xmile_file import XmileFile

from devs_kernel.core.errors import InputError, listing
from devs_kernel.dynamics.imported import datafiles, errors
from devs_kernel.dynamics.imported.documents import Document, key_of

MAIN = "_model.py"  # no macro's file has a name that starts so
CONTROLS = ("initial_time", "final_time", "time_step", "saveper")
_MOST_KEPT = 16


@dataclass
class Translation:
    document: Document
    files: dict[str, bytes] = field(default_factory=dict)
    originals: dict[str, Path] = field(default_factory=dict)
    """The data file that each copy stands for."""
    is_random: bool = False

    def __deepcopy__(self, memo: object) -> "Translation":
        return self

    def stamps(self) -> list[tuple[int, int] | None]:
        stats = [path.stat() if path.exists() else None for path in self.originals.values()]
        return [stat and (stat.st_mtime_ns, stat.st_size) for stat in stats]

    def reworded(self, text: str) -> str:
        """Replace the names of the copies in a text by those of the modeller's own files."""
        return re.sub(
            r"[^\s'\"]*(_data\d+\.\w+)", lambda m: str(self.originals.get(m[1], m[0])), text
        )


# A study builds one model many times, and translating takes far longer than a short run.
_kept: dict[tuple[Path, str], tuple[Translation, object]] = {}


def translate(document: Document) -> Translation:
    key = document.path.absolute(), repr(document)
    known, stamps = _kept.get(key, (None, None))
    if known is not None and known.stamps() == stamps:
        return known
    translation = Translation(document)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            _build(translation, Path(folder))
        except InputError:
            raise
        except Exception as error:
            message = str(errors.untranslatable(document, error))
            raise InputError(translation.reworded(message)) from None
    _kept[key] = translation, translation.stamps()
    for old in list(_kept)[:-_MOST_KEPT]:
        _kept.pop(old, None)
    return translation


def _build(translation: Translation, folder: Path) -> None:
    document = translation.document
    copy = (folder / MAIN).with_suffix(".mdl" if document.is_vensim else ".xmile")
    copy.write_text(document.text.lstrip(), encoding="utf-8")
    file = VensimFile(copy, encoding="utf-8") if document.is_vensim else XmileFile(copy)
    file.parse()
    model = file.get_abstract_model()
    defined = {key_of(element.name) for element in model.sections[0].elements}
    if missing := [key_of(name).upper() for name in CONTROLS if key_of(name) not in defined]:
        raise InputError(f"{document.path}: the model does not define {listing(missing)}.")
    seen: set[tuple[str, str]] = set()
    for section in model.sections:
        section.name, section.params = _made_safe([section.name, section.params])
        for each in section.subscripts:
            if not each.subscripts:
                raise InputError(
                    f"{document.place(each.name)}: PySD lacks dimensions that are only numbered. "
                    "Give each element a label."
                )
        for each in (*section.subscripts, *section.elements):
            for reader in _readers(each):
                _copy_data(translation, each.name, reader, seen)
            _made_safe(each)
    for name, content in translation.files.items():
        (folder / name).write_bytes(content)
    ModelBuilder(model).build_model()
    for path in folder.glob("*.py"):
        translation.files[path.name] = _amended(translation, path.read_text("utf-8")).encode()


def _readers(part: Any) -> Iterator[dict[str, Any]]:
    """Yield the fields of each GET function within a part of PySD's syntax tree."""
    fields = vars(part) if dataclasses.is_dataclass(part) else part
    if isinstance(fields, dict) and "file" in fields:
        yield fields
    elif isinstance(fields, dict | list | tuple):
        for inner in fields.values() if isinstance(fields, dict) else fields:
            yield from _readers(inner)


def _copy_data(
    translation: Translation, variable: str, reader: dict[str, Any], seen: set[tuple[str, str]]
) -> None:
    path = datafiles.locate(translation.document, variable, reader["file"])
    is_workbook = path.suffix.lower() in datafiles.WORKBOOKS
    name = next((name for name, each in translation.originals.items() if each == path), None)
    if name is None:
        name = f"_data{len(translation.originals)}{path.suffix.lower() if is_workbook else '.csv'}"
        translation.originals[name] = path
    if (name, sheet := reader["tab"] if is_workbook else ",") not in seen:
        seen.add((name, sheet))
        prepare = datafiles.workbook if is_workbook else datafiles.clean_csv
        translation.files[name] = prepare(path, reader["tab"])
    reader.update(file=name, tab=sheet)


def _made_safe(part: Any) -> Any:
    """Replace any text in the tree that could break out of a string in the generated code."""
    if isinstance(part, str):
        return errors.hidden(part)
    if isinstance(part, list | tuple):
        return type(part)(map(_made_safe, part))
    fields = vars(part) if dataclasses.is_dataclass(part) else part
    if isinstance(fields, dict):
        for name, value in fields.items():
            fields[name] = "" if name in ("documentation", "units") else _made_safe(value)
    return part


def _amended(translation: Translation, source: str) -> str:
    """Refuses what would crash later, and gives each random function a stream of its own."""
    if not re.search(r"not_implemented_function\(|incomplete\(|np\.random\.|\.rvs\(", source):
        return source
    tree, sites, variable = ast.parse(source), itertools.count(), None
    for statement in tree.body:  # a stock's object comes after its function
        for decorator in getattr(statement, "decorator_list", ()):
            variable = errors.shown(decorator.keywords[0].value.value)
        place = translation.document.place(variable)
        for call in [node for node in ast.walk(statement) if isinstance(node, ast.Call)]:
            called = ast.unparse(call.func)
            if called == "not_implemented_function":
                name = ast.literal_eval(call.args[0]).upper().replace("_", " ")
                raise InputError(
                    f"{place} calls {errors.shown(name)}, which is not a lookup of the model or a "
                    "function that PySD has. Write the equation without it."
                )
            if called == "incomplete":
                raise InputError(f"{place} has no equation yet. Complete it.")
            if re.fullmatch(r"np\.random\.\w+|stats\.\w+\.rvs", called):
                translation.is_random = True
                stream = ast.parse(f"_stream({next(sites)})", mode="eval").body
                if called.endswith(".rvs"):
                    call.keywords.append(ast.keyword("random_state", stream))
                else:
                    call.func.value = stream  # type: ignore[attr-defined]
    return ast.unparse(tree)
