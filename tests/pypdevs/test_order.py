"""Every call, in order, against PythonPDEVS' rules written out by brute force.

The order matters because coursework draws from one global generator.
"""

import math
import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from devs_kernel import simulate
from devs_kernel.pypdevs import adapt, minimal
from devs_kernel.pypdevs.DEVS import AtomicDEVS, CoupledDEVS
from tests.hierarchies import AtomicPlan, coupleds
from tests.pypdevs.parts import simulator

# Ties, near ties on both sides of the tolerance, and what is left when one is subtracted.
DELAYS = [0, 0, 0.1, 0.1, 0.2, 0.3, 0.3, 0.1000004, 0.2999993, 0.3000012, 4e-7, 1e-17, 1 / 3]


class Part(AtomicDEVS):
    def __init__(self, name, plan, world):
        super().__init__(name)
        self.world, self.interruptible = world, plan.interruptible
        self.state = (0, world.draw())
        self.elapsed = self.state[1] / 2 if plan.plain else 0.0

    def note(self, call, *more):
        self.world.log.append((self.name, call, self.time_last, self.time_next, *more))

    def timeAdvance(self):
        self.note("ta", self.elapsed)
        return self.state[1] if self.state[0] < 6 else math.inf

    def outputFnc(self):
        self.note("output")
        ports = self.world.random.sample(self.OPorts, self.world.random.randrange(3))
        text = f"{self.name}/{self.state[0]}"
        if self.world.classic:
            return dict.fromkeys(ports, text)
        return {
            port: [text, port.name][: self.world.random.choice(self.world.sizes)] for port in ports
        }

    def intTransition(self):
        self.note("internal")
        return self.state[0] + 1, self.world.draw()

    def extTransition(self, inputs):
        self.note("external", self.elapsed, [(port.name, inputs[port]) for port in inputs])
        left = max(0.0, self.state[1] - self.elapsed)
        return self.state[0], self.world.draw() if self.interruptible else left


class Whole(CoupledDEVS):
    def select(self, imminent):
        self.world.log.append((self.name, "select", [model.name for model in imminent]))
        return self.world.random.choice(imminent)


class World:
    def __init__(self, plan, seed, classic, sizes=(1, 2)):
        self.random, self.log, self.classic = random.Random(seed), [], classic
        self.sizes = sizes
        self.atomics = []
        self.root = self.build(plan, "top")

    def draw(self):
        return self.random.choice(DELAYS)

    def build(self, plan, name):
        if isinstance(plan, AtomicPlan):
            self.atomics.append(model := Part(name, plan, self))
        else:
            model = Whole(name)
            model.world = self
        for k in range(2):
            model.addInPort(f"in{k}")
            model.addOutPort(f"out{k}")
        if isinstance(model, Whole):
            parts = [self.build(child, f"{name}{9 - k}") for k, child in enumerate(plan.children)]
            for part in parts:
                model.addSubModel(part)
            for sender, start, receiver, end in plan.couplings:
                model.connectPorts(
                    (model.IPorts if sender < 0 else parts[sender].OPorts)[start],
                    (model.OPorts if receiver < 0 else parts[receiver].IPorts)[end],
                )
        return model


def ends_of(port):
    ends, queue = [], list(port.outline)
    for each in queue:
        if isinstance(each.host_DEVS, Part):
            ends.append(each)
        for onward in each.outline:
            (ends if isinstance(onward.host_DEVS, Part) else queue).append(onward)
    return ends


def selected(root, tied):
    def within(model, coupled):
        return model.getModelFullName().startswith(coupled.getModelFullName())

    while len(tied) > 1:
        children = [child for child in root.component_set if any(within(m, child) for m in tied)]
        root = root.select(sorted(children, key=lambda model: model.name))
        tied = [model for model in tied if within(model, root)]
    return tied


def by_the_rules(world, minimal_until=None):
    small = minimal_until is not None
    for model in world.atomics:
        advance = model.timeAdvance()
        model.time_last = -model.elapsed, 0 if small else 1
        model.time_next = advance - model.elapsed, 1
    while True:
        queue = sorted(world.atomics, key=lambda model: model.time_next)
        t, age = queue[0].time_next
        t = t if small else round(t, 6)
        if t >= (minimal_until if small else math.inf):
            return
        imminent = []
        while queue and abs(queue[0].time_next[0] - t) < 1e-6 and queue[0].time_next[1] == age:
            imminent.append(queue.pop(0))
        if world.classic:
            chosen = selected(world.root, imminent)
            for model in set(imminent) - set(chosen):
                model.time_next = model.time_next[0], age + 1
            imminent = chosen
        inputs = {}
        for model in imminent:
            inputs.setdefault(model, {})
            for port, value in model.outputFnc().items():
                for end in ends_of(port):
                    bags = inputs.setdefault(end.host_DEVS, {})
                    bags[end] = value if world.classic else bags.get(end, []) + value
        for model, bags in inputs.items():
            if not bags:
                model.elapsed = model.elapsed if small else None
                model.state = model.intTransition()
            elif model in imminent:
                model.elapsed = 0.0
                model.state = model.confTransition(bags)
            else:
                model.elapsed = t - model.time_last[0]
                model.state = model.extTransition(bags)
            advance = model.timeAdvance()
            fresh = t > model.time_last[0] if small else advance
            model.time_last, model.time_next = (t, age), (t + advance, 1 if fresh else age + 1)


@pytest.mark.parametrize("classic", [True, False])
@settings(max_examples=100, phases=[Phase.generate])
@given(plan=coupleds(), seed=st.integers(), pause=st.sampled_from([0, 0.3, 0.45]))
def test_the_same_calls_in_the_same_order_with_the_same_clocks(classic, plan, seed, pause):
    expected, world, adapted = (World(plan, seed, classic) for _ in range(3))
    by_the_rules(expected)

    run = simulator(world.root, pause, classic)
    run.simulate()
    run.setTerminationTime(math.inf)
    run.simulate()
    assert world.log == expected.log

    simulate(adapt(adapted.root, classic=classic), engine="classic" if classic else "python")
    assert adapted.log == expected.log

    stepped = World(plan, seed, classic)  # single steps do not take the fast path
    model = adapt(stepped.root, classic=classic)
    simulate(model, engine="classic" if classic else "python", stop=lambda model: False)
    assert stepped.log == expected.log


@settings(max_examples=50, phases=[Phase.generate])
@given(plan=coupleds(), seed=st.integers())
def test_an_empty_bag_causes_an_external_transition(plan, seed):
    expected, world = (World(plan, seed, classic=False, sizes=(0, 1)) for _ in range(2))
    by_the_rules(expected)
    simulator(world.root, classic=False).simulate()
    assert world.log == expected.log


@settings(max_examples=100, phases=[Phase.generate])
@given(plan=coupleds(), seed=st.integers(), end=st.sampled_from([0, 0.3, 0.1 + 0.2, 0.6, math.inf]))
def test_the_minimal_kernel_keeps_its_own_ages_and_ending(plan, seed, end):
    expected, world = (World(plan, seed, classic=False) for _ in range(2))
    by_the_rules(expected, end)
    run = minimal.Simulator(world.root)
    run.setTerminationTime(end)
    run.simulate()
    assert world.log == expected.log
