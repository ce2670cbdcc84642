"""Changes to a router, against a router that is made afresh for the changed model."""

import sys
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xdevs import models as xdevs

from devs_kernel import INFINITY, Coupled, Output, Simulation
from devs_kernel.core.couplings import Link, coupling_set
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.engines.route_table import OUTSIDE, RouteTable
from tests import hierarchies
from tests.parts import Ear, Ticker, group


class Editor:
    """Changes a started model, and tells its router."""

    def __init__(self, model, engine="python"):
        self.simulation = Simulation(model, engine=engine)
        self.engine = self.simulation._engine
        self.router, self.state = self.engine.router, self.engine.state
        self.state.structure.is_fixed = False

    def add(self, parent, component):
        xdevs.Coupled.add_component(parent, component)
        return self.router.add_component(component)

    def remove(self, component):
        self.router.remove_component(component)
        component.parent.components.remove(component)
        component.parent = None

    def connect(self, parent, source, target, translate=None):
        couplings = coupling_set(parent, source, target).setdefault(source, {})
        couplings[target] = Link(source, target, translate)
        self.router.add_coupling(source, target)


def edit_at_random(editor, root, draw, name):
    parent = draw(st.sampled_from(Hierarchy(root).coupleds))
    children = parent.components
    sets = parent.eic, parent.ic, parent.eoc
    coupled = [(source, target) for each in sets for source in each for target in each[source]]
    kind = draw(st.sampled_from(["add", "remove", "connect", "connect", "disconnect"]))
    if kind == "add":
        plan = draw(st.one_of(hierarchies.ATOMICS, hierarchies.coupleds(0)))
        editor.add(parent, hierarchies.build(plan, [], mixed=True, name=name))
    elif kind == "remove" and children:
        editor.remove(draw(st.sampled_from(children)))
    elif kind == "disconnect" and coupled:
        editor.router.remove_coupling(*draw(st.sampled_from(coupled)))
    elif kind == "connect" and children:
        sources = parent.in_ports + [port for child in children for port in child.out_ports]
        targets = parent.out_ports + [port for child in children for port in child.in_ports]
        source, target = draw(st.sampled_from(sources)), draw(st.sampled_from(targets))
        if source.parent is not target.parent:
            editor.connect(
                parent, source, target, draw(st.sampled_from([None, f"{name}{{}}".format]))
            )


def bags_by_a_new_table(root):
    """What each port would get if every source sent its own label."""
    table, bags = RouteTable(Hierarchy(root)), {}
    for route in table.routes():
        message = label(table.sources[route.source])
        for link in route.links:
            message = link.translate(message)
        bags.setdefault(label(route.port), []).append(message)
    return bags


def bags_by_the_router(editor, root):
    router, state, bags = editor.router, editor.state, {}
    state.emit = lambda name, message: bags.setdefault(f"top.{name}", []).append(message)
    live = [i for i in range(len(state.atomics)) if i not in state.free_ids]
    for port in (port for i in reversed(live) for port in state.atomics[i].out_ports):
        port.add(label(port))
    router.collect(live, [(port, label(port)) for port in root.in_ports])
    active = router.deliver(live)
    for i in live:
        inputs = {label(port): list(port.values) for port in state.atomics[i].in_ports if port}
        assert router.has_input[i] == bool(inputs)
        bags |= inputs
    router.clear(active)
    return bags


def label(port):
    return f"{port.parent.name}.{port.name}"


@settings(max_examples=80)
@given(hierarchies.coupleds(2), st.data())
def test_a_changed_router_fills_bags_as_a_new_one_would(plan, data):
    root = hierarchies.build(plan, [], mixed=True)
    editor = Editor(root)
    for k in range(12):
        ids = {
            id(m): i for i, m in enumerate(editor.state.atomics) if i not in editor.state.free_ids
        }
        before = Hierarchy(root).atomics
        edit_at_random(editor, root, data.draw, f"new{k}_")
        assert bags_by_the_router(editor, root) == bags_by_a_new_table(root)
        for model in Hierarchy(root).atomics:
            assert model not in before or editor.state.atomics[ids[id(model)]] is model


@pytest.mark.parametrize("engine", ["python", "classic"])
@pytest.mark.parametrize("steps", [1, 100])
def test_a_run_follows_the_changes(engine, steps):
    top = group(ticker := Ticker(), old := Ear("old"), chain=True)
    top.add(doomed := Ticker("doomed", 2.5))
    editor = Editor(top, engine)

    def run(until):
        while editor.engine.advance(until, steps):
            pass

    run(2)
    editor.remove(doomed)
    editor.add(top, new := Ear("new"))
    new._devs_context = editor.simulation._context
    editor.connect(top, ticker.out, new.inp)
    run(3)
    editor.router.remove_coupling(ticker.out, old.inp)
    run(4)
    assert [[entry[0] for entry in ear.heard] for ear in (old, new)] == [[1, 2, 3], [3, 4]]
    assert doomed.ticks == 0


def lines_executed(work):
    """A measure of cost that does not depend on the machine."""
    lines = count()

    def tracer(frame, event, argument):
        if "devs_kernel" not in frame.f_code.co_filename:  # such as a garbage collector's hook
            return None
        next(lines)
        return tracer

    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        work()
    finally:
        sys.settrace(before)
    return next(lines)


def hub(size):
    """Every ticker sends to one ear and to the outside."""
    top = Coupled("top")
    top.out, top.ear = top.add_out_port(Output(None, "out")), top.add(Ear())
    for k in range(size):
        ticker = top.add(Ticker(f"t{k}", INFINITY))
        top.connect(ticker.out, top.ear.inp)
        top.connect(ticker.out, top.out)
    return top


def birth_and_death(editor, top):
    (i,) = editor.add(top, ticker := Ticker("new"))
    editor.connect(top, ticker.out, top.ear.inp)
    editor.connect(top, ticker.out, top.out)
    routes = editor.router.table.find_routes(editor.router.table.numbers[ticker.out])
    assert [route.receiver for route in routes] == [0, OUTSIDE]
    editor.remove(ticker)
    return i


def test_a_change_costs_the_same_in_a_large_model():
    costs = []
    for size in (5, 500):
        editor = Editor(top := hub(size))
        birth_and_death(editor, top)
        costs.append(lines_executed(lambda: birth_and_death(editor, top)))  # noqa: B023
    assert costs[0] == costs[1] > 100


def test_ids_and_source_numbers_are_used_again_so_that_the_tables_do_not_grow():
    editor = Editor(top := hub(3))
    assert {birth_and_death(editor, top) for _ in range(50)} == {4}
    assert len(editor.router.bags) == len(editor.router.table.sources) == 4
