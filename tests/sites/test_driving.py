"""The rules, on maps small enough to work out by hand."""

import pytest

from devs_kernel import Simulation, SimulationError, simulate
from devs_kernel.sites import Trip
from tests.sites.layouts import site_of, tracks

CRANE = "truck: pace 1\ncrane: symbol C, size {}"


def run(site, *trips, until=None, **options):
    """A trip may come after its time."""
    timed = [each if isinstance(each, tuple) else (0, each) for each in trips]
    return simulate(
        site, until, inputs=[(t, "trips", trip) for t, trip in timed], seed=1, **options
    )


def left(result):
    return {trip.id: time for time, port, trip in result.outputs if port == "left"}


def cells_of(site, machine):
    return [at for _, at, _ in tracks(site)[machine] if at]


def across(number, start="E", end="W", kind="truck"):
    return Trip(number, kind).enter(start).leave(end)


@pytest.mark.parametrize(("row", "aside"), [(1, 2), (4, 3)])
def test_a_truck_meets_a_crane_steps_aside_by_its_zone_and_leaves_a_gap(row, aside):
    """Both sides are open, and in zone 1 the driver's own choice would be the north."""
    rows = ["W...........E"] * 6
    rows[row] = "W.CCCOOOCCC.E"
    site = site_of(
        "\n".join(rows),
        """truck: code 1, pace 1
        crane: code 2, symbol C, size 1x3
        old section: code 3, symbol O, size 1x3
        loaded: code 4, pace 1
        gap: code 5, size 1x3""",
        """[zones]
        zone 1: rows 0-2, step south
        zone 2: rows 3-5, step north
        [work]
        truck at old section: becomes loaded, leaves gap, takes 15""",
    )
    run(site, Trip(7, "truck").enter((row, 12)).work("old section").leave("W"))
    assert tracks(site)[7] == [
        (0, (row, 12), 1),
        (1, (row, 11), 1),
        *((13 - column, (aside, column), 1) for column in range(11, 6, -1)),
        (21, (aside, 7), 4),
        *((28 - column, (aside, column), 4) for column in range(6, 0, -1)),
        (28, None, None),
    ]
    before, after = site.cells.history.at(20), site.cells.values
    assert before.occupancy[row].tolist() == [0, 0, 2, 2, 2, 3, 3, 3, 2, 2, 2, 0, 0]
    assert after.occupancy[row].tolist() == [0, 0, 2, 2, 2, 5, 5, 5, 2, 2, 2, 0, 0]
    controls = [site.cells.history.at(t).control[at] for t, at, _ in tracks(site)[7][:7]]
    assert controls == [4, 2 if row == 1 else 1, 4, 4, 4, 4, 5]
    assert site.conflicts().rows == ((1, row, 11, 7, "truck", 1003, "crane", "detour", 2),)


def test_with_its_zones_side_shut_a_truck_takes_the_other():
    site = site_of("W....\nW.C.E\n#####", CRANE.format("1x1"), "[zones]\nall: step south")
    run(site, across(1))
    assert cells_of(site, 1) == [(1, 4), (1, 3), (0, 3), (0, 2), (0, 1)]


def test_a_truck_backs_out_of_a_pocket():
    site = site_of("......\n.CCC..\nWC...E\n.CCC..\n######", CRANE.format("1x1"))
    result = run(site, across(1))
    assert left(result) == {1: 3 + 2 + 2 + 4 + 2}
    assert site.results()["time_lost"] == 13 - 5


CROSSROADS = "##N##\n##.##\nW...E\n##.##\n##S##"


@pytest.mark.parametrize(
    ("priorities", "first"), [((0, 1), 2), ((1, 0), 1), ((0, 0), 1)], ids=["2", "1", "tie"]
)
def test_of_two_that_want_one_cell_at_one_instant_the_higher_priority_gets_it(priorities, first):
    site = site_of(CROSSROADS, "a: pace 1, priority {}\nb: pace 1, priority {}".format(*priorities))
    result = run(site, across(1, "E", "W", "a"), across(2, "N", "S", "b"))
    assert left(result) == {first: 4, 3 - first: 6}
    [(time, _, _, machine, _, other, _, cause, lost)] = site.conflicts().rows
    assert (time, machine, other, cause, lost) == (1, 3 - first, first, "wait", 2)
    assert site.heat()[(1, 2) if first == 1 else (2, 3)] == site.heat().sum() == 2


def test_of_equals_the_one_that_has_waited_longer_goes_first():
    site = site_of(CROSSROADS)
    in_the_middle = Trip(3, "truck").enter((2, 2)).wait(5).leave((2, 2))
    result = run(site, in_the_middle, across(2, "N", "S"), (1, across(1)))
    assert left(result) == {3: 5, 2: 8, 1: 10}


def test_head_on_the_lower_priority_steps_aside():
    site = site_of("W......E\nW......E", "low: pace 1\nhigh: pace 1, priority 1")
    run(site, across(1, (0, 7), "W", "low"), across(2, (0, 0), "E", "high"))
    assert [{row for row, _ in cells_of(site, n)} for n in (1, 2)] == [{0, 1}, {0}]


def test_a_fast_truck_crawls_behind_a_slow_one_in_one_conflict():
    site = site_of("W.......E", "slow: pace 4\nfast: pace 1")
    result = run(site, across(1, kind="slow"), (4, across(2, kind="fast")))
    assert left(result) == {1: 32, 2: 34}
    assert site.conflicts()["lost"] == [34 - 4 - 8]


def test_distance_fields_lead_round_walls_and_along_one_way_lanes():
    drawing = "W.{}..E\n.####.\n......"
    times = [left(run(site_of(drawing.format(sign)), across(1)))[1] for sign in ".<>#"]
    assert times == [5, 5, 9, 9]


def test_a_wide_machine_takes_the_wide_opening():
    drawing = "W....E\nW.##.E\n..##..\n......\n......"
    site = site_of(drawing, "truck: pace 1\nrig: pace 1, size 2x2")
    result = run(site, across(1), (20, across(2, kind="rig")))
    assert left(result) == {1: 5, 2: 20 + 3 + 4 + 3}


def test_two_that_meet_in_a_single_lane_are_reported_with_those_behind_them():
    site = site_of("W....E")
    result = run(site, across(1), across(2, "W", "E"), (1, across(3)))
    [(since, machines, words)] = site.lock_ups()
    assert (since, machines) == (2, (1, 2, 3))
    assert words.startswith(
        "truck 1 at (0,3) waits for truck 2, truck 2 at (0,2) waits for truck 1"
    )
    assert [each.value for each in result.outputs] == site.lock_ups()
    assert result.results["site"]["locked_up"]["machines"] == ["1 2 3"]


def test_waiting_for_a_parked_machine_is_a_lock_up_after_the_patience_and_until_it_moves():
    site = site_of("W.C..E", "truck: pace 1\ncrane: symbol C, pace 1", "[settings]\npatience: 10")
    simulation = Simulation(site)
    simulation.inject("trips", across(1))
    simulation.inject("trips", Trip(1001).leave("W"), at=20)
    counts = [simulation.run(until).results["site"]["lock_ups"] for until in (11, 12, 19, 30)]
    assert counts == [0, 1, 1, 0]
    assert [(m.time, m.value.machines) for m in simulation.result().outputs[:1]] == [
        (12, (1, 1001))
    ]


LOADER = "truck: pace 1\nfull: pace 1\nloader: symbol L"
LOADING = "[work]\ntruck at loader: becomes full, takes 10"


def loading(number):
    return Trip(number, "truck").enter("E").work("loader").leave("W")


def test_a_queue_for_the_loader_is_no_conflict_and_is_served_in_turn():
    site = site_of("##L###\nW....E\n......", LOADER, LOADING)
    result = run(site, loading(1), (5, loading(2)))
    assert left(result) == {1: 3 + 10 + 2, 2: 13 + 2 + 10 + 2}
    assert (site.results()["time_queueing"], site.results()["time_lost"]) == (13 - 7, 1)


@pytest.mark.parametrize("priority", [-1, 1])
def test_a_queue_backs_out_of_a_dead_end_for_the_one_that_is_leaving(priority):
    machines = LOADER.replace("full: pace 1", f"full: pace 1, priority {priority}")
    site = site_of("W....###\nW......L\nW....###", machines, LOADING)
    trips = [Trip(n, "truck").enter("W").work("loader").leave("W") for n in range(1, 6)]
    assert sorted(left(run(site, *trips))) == [1, 2, 3, 4, 5]


def test_a_loader_serves_one_at_a_time_though_two_are_beside_it():
    site = site_of("W.L.E", LOADER, LOADING)
    trips = [
        Trip(n, "truck").enter(gate).work("loader").leave(gate) for n, gate in ((1, "E"), (2, "W"))
    ]
    assert left(run(site, *trips)) == {1: 12, 2: 22}


def test_trucks_share_two_loaders_and_a_loader_stays_until_they_are_served():
    site = site_of(".L..L.\nW....E\nW....E", LOADER + ", pace 1", LOADING)
    result = run(site, loading(1), loading(2), (1, Trip(1002).leave((0, 5))))
    assert max(left(result).values()) < 20
    loaded = next(time for time, _, code in tracks(site)[2] if code == 2)
    assert left(result)[1002] == loaded + 1


def test_a_truck_with_a_panel_waits_until_there_is_a_gap():
    site = site_of(
        "..O..\nW...E",
        "old: pace 1\nnew: pace 1\nsection: symbol O\ngap:\npanel: code 6",
        "[work]\nold at section: leaves gap, takes 3\nnew at gap: leaves panel, takes 0",
    )
    early = Trip(1, "new").enter("W").work("gap").leave("W")
    result = run(site, early, (10, Trip(2, "old").enter("E").work("section").leave("E")))
    assert tracks(site)[1][0][0] == 15
    assert left(result) == {2: 17, 1: 19}
    assert site.cells.values.occupancy[0, 2] == 6


def test_what_is_laid_is_driven_over_and_stays():
    site = site_of("W.P.E", "truck: pace 1\nplate: symbol P, code 6")
    assert left(run(site, across(1), (3, Trip(1001).lay()))) == {1: 6}
    assert site.cells.values.occupancy.tolist() == [[0, 0, 6, 0, 0]]


@pytest.mark.parametrize(
    ("trip", "problem"),
    [
        (Trip(5), "there is no machine 5"),
        (across(1, kind="truk"), "no machine 'truk'. Did you mean 'truck'"),
        (across(1, "east"), "no place 'east'"),
        (across(1, (0, 9)), "off the map of 2 by 5"),
        (across(1, (0, 0)), "no room for truck"),
        (Trip(1, "truck").drive("W"), "truck 1 is not on the site"),
        (Trip(1001).enter("E"), "loader 1001 is on the site already"),
        (Trip(1001).drive("E"), "loader cannot drive"),
        (Trip(1, "full").enter("E").work("loader"), "no line `full at loader`"),
    ],
)
def test_a_trip_that_cannot_be_made_is_refused_with_the_site_and_the_time(trip, problem):
    with pytest.raises(SimulationError, match=f"site at t=2: .*{problem}"):
        run(site_of("#.L..\nW...E", LOADER, LOADING), (2, trip))
