"""The schedule against the obvious one: the minimum of a list."""

from hypothesis import given
from hypothesis import strategies as st

from devs_kernel import INFINITY
from devs_kernel.engines.schedule import Schedule

DELAYS = st.sampled_from([0, 0, 1, 1, 2, 2.5, 7, INFINITY])


def pop_next(schedule):
    """Pop until something is due, as an engine does."""
    while schedule.times:
        t, due = schedule.pop()
        if due or t in schedule.inputs:
            return t, due
    return INFINITY, []


@given(st.lists(DELAYS, min_size=1, max_size=8), st.data())
def test_it_always_gives_the_components_with_the_least_time(first, data):
    expected, schedule = first[:], Schedule(first[:])
    for _ in range(25):
        now = min(expected)
        imminent = [i for i, time in enumerate(expected) if time == now < INFINITY]
        if data.draw(st.booleans()):
            assert (schedule.earliest(), schedule.due_at(now)) == (now, imminent)
        assert pop_next(schedule) == (now, imminent)
        if not imminent:
            break
        receivers = data.draw(st.sets(st.sampled_from(range(len(first)))))
        for i in receivers.union(imminent):
            expected[i] = now + data.draw(DELAYS)
            schedule.reschedule(i, now, expected[i])
        assert schedule.time_next == expected


def test_a_component_that_is_moved_away_and_back_is_due_once():
    schedule = Schedule([5, 9])
    for time in (6, 5, 6, 5):
        schedule.reschedule(0, 0, time)
    assert pop_next(schedule) == (5, [0])
    schedule.reschedule(0, 5, INFINITY)
    assert [pop_next(schedule), pop_next(schedule)] == [(9, [1]), (INFINITY, [])]


def test_stale_entries_do_not_pile_up_and_inputs_outlive_them():
    schedule = Schedule([10, 3], inputs={4})
    for k in range(5000):
        schedule.reschedule(0, 0, 11 + k)
        assert len(schedule.times) < 100
    assert [pop_next(schedule) for _ in range(3)] == [(3, [1]), (4, []), (5010, [0])]


def test_components_that_are_put_back_are_due_again():
    schedule = Schedule([2, 2, 2])
    assert schedule.pop() == (2, [0, 1, 2])
    schedule.put_back(2, [2, 1])
    schedule.reschedule(0, 2, 3)
    assert [schedule.pop(), schedule.pop()] == [(2, [1, 2]), (3, [0])]


def test_of_equal_times_the_first_components_is_used_and_a_zero_advance_keeps_it():
    schedule = Schedule([INFINITY, 3.0])
    schedule.reschedule(0, 0, 3)
    assert repr(schedule.pop()) == "(3, [0, 1])"
    schedule.reschedule(1, 3, 3 + 0.0)
    assert repr(schedule.time_next[1]) == "3"
