import numpy as np
import pytest
from PIL import Image

from cell_rules.fire import Cover, Fire
from devs_kernel import CompileError, InputError, ModelError, Simulation, SimulationError, simulate
from devs_kernel.cells import CellSpace, hexagonal, moore, von_neumann
from devs_kernel.reports import animate_cells, plot_cells
from tests.parts import Ear, Ticker, group


def follow(cell):
    return cell[-1], 2


def test_neighbourhoods_have_their_textbook_sizes():
    sizes = [moore(), moore(2), moore(1, 3), von_neumann(2), von_neumann(1, 4), hexagonal(2)]
    assert list(map(len, sizes)) == [8, 24, 26, 12, 8, 18]


def test_a_pulse_shorter_than_an_inertial_delay_is_lost_but_transport_carries_it():
    def heard(delay):
        line = CellSpace("line", 3, lambda c: (c[-1], 2) if c.position[0] else None, delay=delay)
        line.input_at(0)
        line.output_at(2)
        inputs = [(1, "in(0)", 7), (2, "in(0)", 0), (10, "in(0)", 5)]
        return [(time, value) for time, _, value in simulate(line, inputs=inputs).outputs]

    assert heard("inertial") == [(0, 0), (14, 5)]
    assert heard("transport") == [(0, 0), (5, 7), (7, 0), (14, 5)]


def test_a_space_is_coupled_like_any_atomic(interpreter):
    ticker, ear = Ticker(period=4), Ear()
    line = CellSpace("line", 3, lambda cell: (cell[-1], 1) if cell.position[0] else None)
    top = group(ticker, line, ear)
    top.connect(ticker.out, line.input_at(0, rule=lambda cell, number: (10 * number, 0.5)))
    top.connect(line.output_at(2), ear.inp)
    simulate(top, 11, engine=interpreter)
    assert ear.heard == [(0, [0]), (6.5, [10]), (10.5, [20])]


def test_with_a_resolution_three_tenths_meet_inside_a_space():
    def rounds(resolution):
        rule = [(lambda c: min(c.value + 1, 3), 0.1, lambda c: c.position[0] == 0), (1, 0.3, True)]
        space = CellSpace("s", 2, rule, neighbourhood=[])
        return simulate(space, resolution=resolution).results["s"]["rounds"]

    assert (rounds(0.001), rounds(None)) == (4, 5)


def test_results_count_the_cells_in_each_named_state():
    result = simulate(fire := Fire(), 40, seed=1)
    counted = {f"cover.{each.name}": (fire.values.cover == each).sum() for each in Cover}
    assert min(counted.values()) > 0
    assert counted.items() <= result.results[fire.name].items()


def test_quiet_cells_are_not_evaluated():
    """A cell's random stream counts its evaluations."""

    def restless(cell):
        cell.rng.random()
        return cell[-1], 1

    line = CellSpace("line", 1000, restless)
    line.fill(0, 1)
    simulate(line, 10, seed=1)
    assert line._grid.arrays.drawn[20:-1].tolist() == [1] * 981


def test_history_keeps_changes_only_and_gives_any_moment():
    line = CellSpace("line", 500, follow, history=True)
    line.fill(0, 9)
    simulation, seen = Simulation(line), {}
    for time in (0, 1.5, 2, 7, 20):
        seen[time] = simulation.run(time).model.values.tolist()
    assert {time: line.history.at(time).tolist() for time in seen} == seen
    assert [frame.tolist() for frame in line.history.frames([7, 0])] == [seen[7], seen[0]]
    assert (len(line.history), line.history.times[:2]) == (20, [2, 4])
    assert list(line.history.changes())[:2] == [(2, (0,), 0), (2, (1,), 9)]


def too_far(cell):
    return cell[0, 2], 1


def chatty(cell):
    print(cell.value)


def misdirected(cell):
    cell.send("exit", 1)


@pytest.mark.parametrize(
    ("rule", "why"),
    [
        (too_far, r"offset \(0,2\), which is outside the neighbourhood"),
        (chatty, "print"),
        (misdirected, "no cell has as an output"),
    ],
)
def test_a_rule_that_cannot_compile_is_refused_by_line(rule, why):
    line = rule.__code__.co_firstlineno + 1
    with pytest.raises(CompileError, match=rf"^test_space\.py:{line}: .*{why}"):
        simulate(CellSpace("s", (3, 3), rule), 1)


def test_a_rule_that_changes_what_cells_share_is_refused():
    seen = []

    def nosy(cell):
        seen.append(cell.value)

    with pytest.raises(CompileError, match="all cells share"):
        simulate(CellSpace("s", 3, nosy), 1)


def test_a_rule_can_compute_with_an_array_that_it_only_reads():
    weights, slope = np.array([0.25, 0.75]), np.arange(4.0)

    def blend(cell):
        return float((np.array(cell.neighbours) * weights).sum()) + slope[cell.position], 1

    start = np.array([4.0, 8.0, 0.0, 4.0])
    space = simulate(CellSpace("s", 4, blend, start, wrapped=True), 1).model
    assert space.values.tolist() == [7.0, 2.0, 7.0, 6.0]


def going_wrong(fault):
    def rule(cell):
        if cell.value < 3 or cell.position != (1, 2):
            return min(cell.value + 1, 3), 1
        if fault == "offset":
            return cell[cell.value, 0], 1
        if fault == "division":
            return 1 // (cell.value - 3), 1
        if fault == "delay":
            return 0, -1
        if fault == "shape":
            return 7
        return (0.5 if fault == "fraction" else 300), 1

    return rule


@pytest.mark.parametrize("path", ["sparse", "dense", "expanded"])
@pytest.mark.parametrize(
    ("fault", "error", "why"),
    [
        ("offset", IndexError, "outside the neighbourhood"),
        ("division", ZeroDivisionError, "division"),
        ("delay", SimulationError, "the delay is -1"),
        ("shape", SimulationError, r"Return \(value, delay\)"),
        ("fraction", SimulationError, "holds uint8, and cannot take 0.5"),
        ("range", SimulationError, "cannot take 300"),
    ],
)
def test_an_error_in_a_rule_names_the_cell_the_time_and_its_neighbours(path, fault, error, why):
    space = CellSpace(
        "s", (3, 4), going_wrong(fault), np.uint8(0), _path=path.replace("expanded", "auto")
    )
    with pytest.raises(error, match=why) as caught:
        simulate(space.expand() if path == "expanded" else space)
    assert caught.match(r"(?s)s: the cell \(1,2\) at t=3.*\(-1,-1\)=3, \(-1,0\)=3")


def test_a_list_with_no_true_rule_is_an_error_even_by_table():
    rule = [(lambda cell: cell.value + 1, 1, lambda cell: cell.value < 2)]
    with pytest.raises(SimulationError, match=r"s: the cell \(\d+\) at t=2: no rule is true"):
        simulate(CellSpace("s", 500, rule))


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"shape": (10**7, 10**7)}, "MB are free"),
        ({"shape": (2, 2, 2, 2, 2)}, "1 to 4 sizes"),
        ({"shape": (0, 3)}, "from 1 up"),
        ({"neighbourhood": [(1,)]}, "must be 2 whole numbers"),
        ({"initial": np.zeros((4, 4))}, "do not fit"),
        ({"initial": "tree"}, "cannot hold 'tree'"),
        ({"outside": 0.5}, "cannot take 0.5"),
        ({"quantum": 0.1}, "layer of floats"),
        ({"delay": 3}, "'transport' or 'inertial'"),
        ({"rule": [1, 2, 3]}, "a rule is a function"),
    ],
)
def test_what_makes_no_space_is_refused_when_it_is_built(arguments, why):
    with pytest.raises(ModelError, match=why):
        CellSpace("s", **{"shape": (3, 3), "rule": follow, **arguments})


def test_a_place_or_a_value_that_the_space_lacks_is_refused():
    space = CellSpace("s", (3, 3), follow)
    for action, why in [
        (lambda: space.fill((3, 0), 1), "no part of the space"),
        (lambda: space.fill((0, 0), 1.5), "start it with 0.0"),
        (lambda: space.input_at((0, 9)), "no cell"),
        (lambda: space.history, "history=True"),
        (lambda: simulate(CellSpace("t", 3, follow), engine="compiled"), "machine code already"),
    ]:
        with pytest.raises(ModelError, match=why):
            action()


def test_other_parameters_and_sizes_need_no_other_code():
    from cell_rules.fire import Weather

    spaces = Fire(size=10), Fire(size=33, weather=Weather(wind=0.1, burning=3))
    assert len({s._definition.rules.code(s._definition).generated.text for s in spaces}) == 1


def test_pictures_show_the_cells_in_their_colours(tmp_path):
    fire = Fire(size=12)
    fire._keeps_history = True
    simulate(fire, 10)
    cover = plot_cells(fire, tmp_path / "fire.png", time=0).axes[0].images[0]
    assert cover.get_array().tolist() == [
        [c.value for c in row] for row in fire.history.at(0).cover
    ]
    assert cover.cmap.colors[Cover.WATER.value] == Fire.colours[Cover.WATER]
    animate_cells(fire, tmp_path / "fire.gif", [0, 5, 10])
    with Image.open(tmp_path / "fire.gif") as gif:
        assert gif.n_frames == 3
    with pytest.raises(InputError, match=r"must end in \.gif"):
        animate_cells(fire, tmp_path / "fire.mp4")
