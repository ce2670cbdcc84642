"""Says what an exploration proved, what it did not cover, and why it may not have ended."""

from typing import TYPE_CHECKING

from devs_kernel.core.errors import count, listing
from devs_kernel.core.time import INFINITY, show_time
from ..monitoring.monitors import MONITORS, is_untimed
from ..reporting.explain import built_with

if TYPE_CHECKING:
    from .search import Explorer


def proved(explorer: "Explorer") -> list[str]:
    met = {m.prop for m in explorer.monitors if m.met}
    props = dict.fromkeys(monitor.prop for monitor in explorer.monitors)
    found = [c.name + ("" if c in met else " (vacuously: it never applies)") for c in props]
    deadlock = [] if explorer.bounds.may_stop else ["no deadlock"]
    rules = [*deadlock, "no exception", "no bad time advance", "no zero-time loop"]
    return [*found, ", ".join(rules)]


def covers(explorer: "Explorer") -> list[str]:
    steps = explorer.steps
    lines = [built_with(explorer.arguments).replace("with", "the model with", 1)]
    if steps.bags:
        sets = [f"{name} ({count(len(values), 'value')})" for name, values in steps.inputs.items()]
        tick = explorer.base.time(steps.tick) if explorer.subject.resolution else steps.tick  # type: ignore[arg-type]
        most = max(sum(name == bag[0][0] for name, _ in bag) for bag in steps.bags)
        lines.append(
            f"inputs on {listing(sets)}, up to {count(most, 'message')} a port at once, every "
            f"{show_time(float(tick))} after a step and at each internal event"
        )
    ties = {
        "all": "together, and one at a time in every order",
        "together": "together only, as in Parallel DEVS",
        "apart": "one at a time in every order, as in Classic DEVS",
    }
    lines.append(f"simultaneous events {ties[steps.ties]}; every order within a bag")
    lines.append("every outcome of each random draw" * explorer.drew)
    end = show_time(explorer.subject.until or 0)
    lines.append("all time" if steps.until == INFINITY else f"time up to {end}")
    return list(filter(None, lines))


def not_covered(explorer: "Explorer") -> list[str]:
    steps = explorer.steps
    timed = [c.name for c in explorer.props if c._form in MONITORS and not is_untimed(c)]
    unfed = [name for name in explorer.system.hierarchy.root.input if name not in steps.inputs]
    lines = [f"timed properties ({listing(timed)}), which a plain check tests"] * bool(timed)
    lines += [f"input on {listing(unfed)}"] * bool(unfed)
    ignored = listing(list(explorer.bounds.ignore))
    return lines + [f"any effect of {ignored}, which you said to ignore"] * bool(ignored)


def growth(explorer: "Explorer") -> str:
    """Give the likeliest reason for the large number of states."""
    steps, tracked = explorer.steps, explorer.system.tracked
    most, path, last = 0, "", None
    for atomic in explorer.system.atomics:
        for name, value in atomic.shown[-1].items():
            taken = len({repr(state.get(name)) for state in atomic.shown})
            if taken > most and name != "sigma":
                most, last = taken, value
                path = f"{atomic.path}.{name}".removeprefix(f"{explorer.root}.")
    if most > 10 and isinstance(last, int | float):
        return f"{path} has taken {most:,} values. If it only keeps count, add --ignore {path}."
    if most > 10:
        return f"{path} has taken {most:,} values. Can it grow without end?"
    if (tracked.clock or tracked.elapsed) and steps.until == INFINITY:
        return "The model uses the clock, or a time that has no bound. Give an end with --until."
    return "A longer --tick gives fewer times for inputs." if steps.bags else ""
