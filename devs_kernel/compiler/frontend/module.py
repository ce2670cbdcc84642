"""A translated module: the passes that make it, its source, and a cache of recent ones."""

import ast
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any, Generic, TypeVar, cast

from devs_kernel.core.errors import CompileError
from . import types as ty
from .context import Specialization, TranslationContext
from .frame import Frame
from .scopes import Scope

M = TypeVar("M", bound="Module")
_MOST_PASSES, _MOST_REPORTED, _MOST_KEPT = 200, 5, 32


@dataclass
class Module:
    """What a context's last pass emitted, and the function through which it is entered."""

    context: TranslationContext
    entry: str

    def is_current(self) -> bool:
        """Whether the functions and constants are still those that were translated."""
        return all(holds() for holds in self.context.assumptions.values())

    @cached_property
    def key(self) -> str:
        """The source without its comments, so that moving a line compiles nothing."""
        return self._text(pretty=False)

    def source(self) -> str:
        return self._text(pretty=True)

    def _text(self, *, pretty: bool) -> str:
        context = self.context
        strings = [f"{name} = {k}" for k, name in enumerate(context.strings.values())]
        records = []
        for cls, name in context.records.items():
            words = [word for words in context.layout(cls).values() for word in words]
            pairs = zip(words, context.words_of(cls), strict=False)
            fields = " ".join(word + (f":{k}" if k in "fb" else "") for word, k in pairs)
            records.append(f"{name} = record({fields!r})")
        parts = ["\n".join(strings), "\n".join(records)]
        for text, (name, comment) in [*context.functions.items(), (self.entry, ("act", ""))]:
            code = text.replace("{}", name, 1)
            if pretty:
                remark = f"# {ascii(comment)[1:-1]}\n" if comment else ""
                code = remark + ast.unparse(ast.parse(code))
            parts.append(code)
        return "\n\n\n".join(filter(None, parts)) + "\n"


def fixed_point(
    context: TranslationContext, infer: Callable[[], None], link: Callable[[], M], subject: str
) -> M:
    """Repeat type inference and translation until a pass changes no type."""
    try:
        infer()
        for _ in range(_MOST_PASSES):
            context.begin_pass(draft=context.changed)
            program = link()
            if not context.changed and not context.is_draft:
                break
        else:
            raise ty.Unsupported(
                "state whose layout keeps growing. Do not nest tuples without end."
            )
    except ty.Unsupported as refusal:
        if refusal.site is None:
            raise CompileError(f"{subject}: {context.subject} does not support {refusal}") from None
        context.refusals.append(refusal.site)
    if context.refusals:
        raise CompileError(_explain(context))
    context.forget_objects()
    return program


def _explain(context: TranslationContext) -> str:
    reports = {
        f"{site.source.place(site.node)}: {context.subject} does not support {site.problem}\n"
        f"    {site.source.line(site.node)}": None
        for site in context.refusals
    }
    more = len(reports) - _MOST_REPORTED
    ending = f"There are {more} more such lines. " if more > 0 else ""
    return "\n".join([*list(reports)[:_MOST_REPORTED], ending + context.advice])


def glue_frame(context: TranslationContext, specialization: Specialization) -> Frame:
    """A frame for generated code that has no source, such as an entry point."""
    return Frame(context, specialization, Scope(context.source(cast(FunctionType, _glue)), {}))


def _glue() -> None:
    """The source of a frame that has none of its own."""


class Translations(Generic[M]):
    """The latest translations of this process, since a study builds one model many times."""

    def __init__(self) -> None:
        self._kept: list[tuple[Any, M]] = []
        self._lock = threading.Lock()

    def matching(self, key: Any) -> Iterator[M]:
        """Those with an equal key that are still valid, latest first. Values may not fit them."""
        with self._lock:
            found = [module for other, module in self._kept if other == key]
        return (module for module in found if module.is_current())

    def add(self, key: Any, module: M) -> M:
        with self._lock:
            self._kept = [(key, module), *self._kept[: _MOST_KEPT - 1]]
        return module
