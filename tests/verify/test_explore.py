"""Exploration, against state spaces counted without it; and the picture of one."""

import math
import xml.etree.ElementTree as ET
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyBboxPatch, PathPatch

from devs_kernel import Atomic, Coupled, Input, InputError, Simulation
from devs_kernel.reports.diagrams.states import plot_states, write_state_graph
from devs_kernel.verify import VerificationError, check, explore, invariant
from models.alternating_bit import Line, Transfer
from models.gpt import GPT
from models.philosophers import Dinner, Table
from models.railway_crossing import Crossing, Timing
from models.traffic_light import TrafficLight
from tests.verify.faulty import PingPong, PlainLift


class Clock(Atomic):
    def __init__(self, name, period):
        super().__init__(name)
        self.hold_in("ticking", period)

    def deltint(self):
        pass


def clocks(*periods):
    model = Coupled("clocks")
    for k, period in enumerate(periods):
        model.add(Clock(f"clock{k}", period))
    return model


@pytest.mark.parametrize("periods", [(2, 3), (2, 3, 4), (1, 1, 1, 1), (4, 6, 10)])
def test_clocks_have_a_state_for_each_instant_and_for_each_part_of_a_tie(periods):
    due = [sum(t % period == 0 for period in periods) for t in range(math.lcm(*periods))]
    assert explore(clocks(*periods), ties="together").states == sum(map(bool, due))
    assert explore(clocks(*periods)).states == sum(2**n - 1 for n in due)


def test_fractions_and_ticks_are_exact_and_floats_are_refused():
    assert explore(clocks(Fraction(1, 10), Fraction(3, 10)), ties="together").states == 3
    assert explore(clocks(0.1, 0.3), ties="together", resolution=0.1).states == 3
    with pytest.raises(InputError, match="--resolution"):
        explore(clocks(0.1, 0.3))


class Buffer(Atomic):
    """Holds up to three bits, and drops the oldest every second unit of time."""

    bit = Input(bool)

    def __init__(self):
        super().__init__("buffer")
        self.bits = ()

    def deltext(self, e):
        self.continuef(e)
        self.bits = (*self.bits, *self.bit.values)[:3]
        if self.phase == "passive":
            self.hold_in("busy", 2)

    def deltint(self):
        self.bits = self.bits[1:]
        self.hold_in("busy", 2) if self.bits else self.passivate()


def test_a_buffer_has_the_states_that_can_be_counted_on_paper():
    """Any string of up to three bits. After a step it has 2 left, or 1 if it has just been fed."""
    result = explore(Buffer)
    assert len(result._graph.states) == 1 + 2 + 4 + 8
    assert result.states == 1 + (2 + 4 + 8) + (4 + 8)


def test_the_path_to_a_violation_is_a_shortest_one():
    claim = invariant(lambda buffer: buffer.bits != (True, False, True))
    inputs = explore(Buffer, properties=[claim]).failure.scenario.inputs
    assert [arrival.value for arrival in inputs] == [True, False, True]
    assert "of 1 step:" in explore(Buffer, properties=[claim], bag=3).failure.table


def test_every_state_of_a_long_simulation_has_been_explored():
    explored = set()

    def phases(crossing):
        return crossing.gate.phase, *(train.phase for train in crossing.trains)

    note = explored.add
    explore(Crossing, properties=[invariant(lambda m: not note(phases(m)))], ties="together")
    simulation, simulated = Simulation(Crossing(), seed=1), set()
    while simulation.now < 20_000 and simulation.step():
        simulated.add(phases(simulation.model))
    assert simulated == explored


def test_the_philosophers_deadlock_unless_one_is_contrary():
    failure = explore(Table).failure
    assert (failure.kind, failure.time) == ("deadlock", 2)
    assert failure.hint.count("awaiting second") == 3
    scope = {}
    exec(failure.test, scope)
    with pytest.raises(VerificationError, match="deadlock"):
        scope["test_table_deadlock"]()
    cured = explore(Table(dinner=Dinner(one_contrary=True)))
    assert "neighbours_never_eat_together" in cured.require().proved


def test_a_fault_that_needs_one_order_of_a_tie_is_found_by_exploration_alone():
    """The gate comes down at the very instant at which the train arrives."""
    model = Crossing(timing=Timing(warning=3))
    assert check(model, scenarios=20)
    assert explore(model, ties="together")
    assert "gate_is_down_for_a_train" in explore(model).failure.message


def test_the_protocol_is_proved_for_every_pattern_of_loss():
    assert explore(Transfer).states > explore(Transfer(line=Line(loss=0))).states
    assert "arrives_in_order" in explore(Transfer(line=Line(timeout=3))).require().proved


def test_a_marked_end_is_no_deadlock():
    assert explore(GPT)


def test_a_zero_time_loop_is_found():
    assert explore(PingPong, domains={"serve": [1]}).failure.kind == "zero-time-loop"


def test_a_limit_is_never_taken_for_a_proof():
    result = explore(PlainLift, domains={"call": [1, 2]}, max_states=200)
    assert (bool(result), result.failure, result.proved) == (False, None, [])
    assert "NOT PROVED" in str(result)
    assert "floors has taken" in result.stopped


def test_large_states_stop_it_before_they_fill_the_memory():
    class Field(Clock):
        def initialize(self):
            self.heights = np.zeros(1_000_000)

        def deltint(self):
            self.heights[0] += 1

    for make in (lambda: Field("field", 1), lambda: clocks(*range(1, 2501))):
        assert "too large" in explore(make, max_states=60).stopped


def test_inputs_with_too_many_combinations_are_refused():
    model = Atomic("panel")
    for k in range(10):
        model.add_in_port(Input(bool, f"switch{k}"))
    with pytest.raises(InputError, match="more than 10,000 ways"):
        explore(model)


def test_a_counter_can_be_ignored_and_the_proof_says_so():
    class Counting(Clock):
        ticks = 0

        def deltint(self):
            self.ticks += 1

        def initialize(self):
            self.ticks = 0

    result = explore(Counting("clock", 1), ignore=["ticks"])
    assert result.states == 1
    assert "any effect of ticks" in result.not_covered[0]


def test_what_is_not_finite_is_refused():
    class Poisson(Atomic):
        def initialize(self):
            self.hold_in("waiting", self.rng.exponential())

    class Uniform(Atomic):
        def initialize(self):
            self.hold_in("waiting", self.rng.uniform(1, 2))

    for model in (Poisson, Uniform):
        with pytest.raises(InputError, match="too many outcomes"):
            explore(model)
    with pytest.raises(InputError, match="finite set of messages for the input call"):
        explore(PlainLift)


def test_one_random_number_falls_in_one_interval():
    class Die(Atomic):
        def initialize(self):
            u = self.rng.random()
            self.passivate(str((u < 0.2, u < 0.7, u >= 1)))

    assert explore(Die, may_stop=True).states == 3


@pytest.mark.parametrize("model", [TrafficLight, Table, Transfer])
def test_in_the_picture_no_labels_overlap_and_no_arrow_crosses_a_box(model):
    result = explore(model)
    figure = plot_states(result)
    renderer = FigureCanvasAgg(figure).get_renderer()
    (axes,) = figure.axes
    texts = [text.get_window_extent(renderer).padded(-2) for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in combinations(texts, 2))
    assert all(
        figure.bbox.contains(*text.max) and figure.bbox.contains(*text.min) for text in texts
    )
    boxes = [patch.get_bbox().padded(-1) for patch in axes.patches if type(patch) is FancyBboxPatch]
    arrows = [patch.get_path() for patch in axes.patches if type(patch) is PathPatch]
    points = [
        curve(t / 4) for arrow in arrows for curve, _ in arrow.iter_bezier() for t in range(5)
    ]
    assert not any(box.contains(*point) for box in boxes for point in points)
    if result:
        assert (len(boxes), len(arrows)) == (len(result._graph.states), len(result._graph.edges))
    assert set(pairwise(result._graph.path)) <= {edge[:2] for edge in result._graph.edges}


def test_a_phase_stays_text_in_every_format(folder):
    class Odd(Atomic):
        def initialize(self):
            self.passivate('$x^$ <b> "q" \\N')

    result = explore(Odd, may_stop=True)
    for name in ("odd.svg", "odd.dot"):
        write_state_graph(result, name)
    assert '$x^$ <b> "q" \\N' in list(ET.parse("odd.svg").getroot().itertext())
    assert "$x^$ &lt;b&gt; &quot;q&quot; \\\\N" in (folder / "odd.dot").read_text()
