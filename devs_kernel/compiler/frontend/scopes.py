"""The names that translated code can see, and the assignments that may have set each."""

from dataclasses import dataclass, field
from typing import Any

from .context import ReachingAssignments
from .sources import Source
from .values import Value

RESERVED = """m f run self this abs float int max min range inf nan add sub mul exact serial
    widen truncate whole divide require fail floats tick allocate new_list push insert position
    item delete send draw move modulo floor_divide int_modulo int_floor_divide int_power round_to
    shift_left shift_right hypot hash_float hash_more sqrt floor ceil rint copysign exp exp2 expm1
    log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc cbrt
    pow atan2 fmod fma act sort bits_of float_of words_at bytes_at post""".split()
"""The names that generated code has already, and that no variable may take."""


@dataclass
class Scope:
    """The names that code can see. An inlined function or a comprehension has its own."""

    source: Source
    bound: dict[str, Value]
    parent: "Scope | None" = None
    inlined_at: tuple[Any, ...] = ()
    """The call sites through which this scope was inlined, which tell its copies apart."""
    owns_variables: bool = False
    first: Value | None = None
    """The first argument, for `super()`."""
    functions: dict[str, Source] = field(default_factory=dict)


def merged(reaches: list[ReachingAssignments]) -> ReachingAssignments:
    """The assignments that reach a point where these paths meet."""
    unset = frozenset([None])
    names = {name: None for reach in reaches for name in reach}
    return {name: frozenset().union(*(r.get(name, unset) for r in reaches)) for name in names}
