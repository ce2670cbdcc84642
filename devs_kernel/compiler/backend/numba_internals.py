"""`jit` and `primitive`: the two sorts of function that machine code is made of.

numba's own `jit` optimises and links every function together with all that it calls, which
doubles the time for a model. Here numba only lowers each one, and `build` does the rest once.

That takes parts of numba that are not public. This is the only module that may name them.
"""

# mypy: implicit-reexport
# ruff: noqa: F401
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from devs_kernel.compiler.backend.toolchain_errors import needing

with needing("numba"):
    from llvmlite import ir
    from numba import config, from_dtype, types
    from numba.core.cgutils import alloca_once, for_range, for_range_slice
    from numba.core.compiler import Flags, compile_extra
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target
    from numba.extending import intrinsic

INT, FLOAT, BOOL = types.int64, types.float64, types.boolean
WORDS = types.CPointer(INT)
_TYPES = {"i": INT, "p": INT, "f": FLOAT, "b": BOOL}

Emit = Callable[..., Any]


def _callable(signature: Any, generate: Emit) -> Any:
    def typer(*_: Any) -> Any:
        return signature, generate

    names = [f"a{k}" for k in range(1 + len(signature.args))]
    parameters = [inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names]
    typer.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return intrinsic(typer)


@contextmanager
def _compiling() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for running one's own numba functions in Python. Ours cannot be run so,
    and they need numba's versions of built-ins such as `min`, which the setting also turns off."""
    with global_compiler_lock:
        config.reload_config()
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


class Lowered:
    """One function as LLVM's text. `needs` has ours that it calls, and numba's own libraries."""

    def __init__(self, function: Emit, signature: Any) -> None:
        self._function, self._signature = function, signature
        self.needs: list[Any] = []

    @cached_property
    def _result(self) -> Any:
        with _compiling():
            with needing("numba"):
                flags = Flags()
                flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
                flags.nrt, flags.error_model = False, "numpy"
                contexts = cpu_target.typing_context, cpu_target.target_context
                library = contexts[1].codegen().create_library(self._function.__name__)
                library.add_linking_library = self.needs.append
            takes, gives = self._signature.args, self._signature.return_type
            return compile_extra(*contexts, self._function, takes, gives, flags, {}, library)

    @property
    def symbol(self) -> str:
        return str(self._result.fndesc.llvm_func_name)

    def get_llvm_str(self) -> str:
        return str(self._result.library.get_llvm_str())

    def call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.active_code_library.add_linking_library(self)
        return context.call_internal(builder, self._result.fndesc, signature, values)


def jit(takes: str = "", gives: str = "") -> Callable[[Emit], Any]:
    """Makes a function of the memory and these words callable from compiled code."""
    results = [_TYPES[word] for word in gives]
    result = types.Tuple(results) if len(results) > 1 else results[0] if results else types.none
    signature = result(WORDS, *(_TYPES[word] for word in takes))

    def decorate(function: Emit) -> Any:
        lowered = Lowered(function, signature)
        made = _callable(signature, lambda *arguments: lowered.call(*arguments))
        made.lowered = lowered
        return made

    return decorate


def primitive(result: Any, *arguments: Any) -> Callable[[Emit], Any]:
    """Makes `emit(builder, *values)`, which writes LLVM instructions, callable likewise."""

    def decorate(emit: Emit) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = emit(builder, *values)
            if isinstance(result, types.Record | types.CPointer):
                return builder.bitcast(value, context.get_value_type(result))
            return context.get_dummy_value() if value is None else value

        made = _callable(result(*arguments), generate)
        made.emit = emit
        return made

    return decorate
