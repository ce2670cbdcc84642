"""What a package needs to translate functions of its own, with primitives of its own."""

# mypy: implicit-reexport
# ruff: noqa: F401
from devs_kernel.compiler.backend.memory import ObjectTable
from devs_kernel.compiler.frontend import attributes, calls, types, values
from devs_kernel.compiler.frontend.annotations import hints_of
from devs_kernel.compiler.frontend.context import Specialization, TranslationContext
from devs_kernel.compiler.frontend.frame import Frame, Unreachable
from devs_kernel.compiler.frontend.infer import record_fields
from devs_kernel.compiler.frontend.module import Module, Translations, fixed_point, glue_frame
from devs_kernel.compiler.frontend.values import NO_VALUE, Value, integer, later, pack
from devs_kernel.compiler.marshalling.changes import Snapshot
from devs_kernel.compiler.marshalling.marshal import Marshaller, TypeMismatch
from devs_kernel.compiler.stdlib import comparisons, containers, numbers
