"""The error for a step that Python can take and machine code cannot."""

from devs_kernel.compiler.backend.layout import Fault
from devs_kernel.compiler.backend.memory import TOO_LARGE
from devs_kernel.core.errors import SimulationError, defined_at
from devs_kernel.core.time import show_time
from devs_kernel.engines.base import RunState
from devs_kernel.engines.compiled.driver import Stopped
from devs_kernel.engines.compiled.image import Image
from devs_kernel.engines.compiled.records import Method


def beyond_machine_code(stopped: Stopped, state: RunState, image: Image) -> SimulationError:
    hierarchy = state.hierarchy
    when = f"at t={show_time(state.base.time(state.clock.now))}"
    if stopped.part:
        model, method = hierarchy.atomics[image.index(stopped.part)], Method(stopped.method).name
        where = f"{hierarchy.path(model)}: in {method.lower()} {when}"
        place = defined_at(getattr(model, method.lower()))
    else:
        where, place = f"{hierarchy.path(hierarchy.root)}: in a coupling's translate {when}", ""
    if stopped.code == Fault.NO_ROOM:
        return SimulationError(f"{where}{place} {TOO_LARGE}")
    context = image.program.context
    if stopped.code >= Fault.SITE:
        site = context.sites[stopped.code - Fault.SITE]
        place = place if site.source.internal else f" ({site.source.place(site.node)})"
    problem = context.problem(stopped.code)
    return SimulationError(
        f"{where}{place} the compiled engine does not support {problem}\n"
        "The python engine runs it as it is."
    )
