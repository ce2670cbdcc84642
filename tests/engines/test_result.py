import math

import pandas as pd
import pytest

from devs_kernel import Atomic, Table, simulate

FRAME = pd.DataFrame({"crew": ["a", "b", "a"], "hours": [1.5, 2.0, 3.0], "jobs": [1, 2, 3]})


class Reporter(Atomic):
    def __init__(self, value):
        super().__init__("reporter")
        self.value = value

    def results(self):
        return {"value": self.value}


@pytest.mark.parametrize(
    ("frame", "columns", "rows"),
    [
        (FRAME, ["crew", "hours", "jobs"], [("a", 1.5, 1), ("b", 2.0, 2), ("a", 3.0, 3)]),
        (FRAME.groupby("crew").sum(), ["crew", "hours", "jobs"], [("a", 4.5, 4), ("b", 2.0, 2)]),
        (FRAME[["jobs"]][1:], ["index", "jobs"], [(1, 2), (2, 3)]),
        (
            FRAME.groupby("crew").agg({"jobs": ["min", "max"]}),
            ["crew", "jobs.min", "jobs.max"],
            [("a", 1, 3), ("b", 2, 2)],
        ),
        (FRAME[["jobs", "jobs"]][:1], ["jobs", "jobs (2)"], [(1, 1)]),
        (FRAME[:0], ["crew", "hours", "jobs"], []),
        (pd.Series({"x": 1.0, "y": math.inf}), ["index", "value"], [("x", 1.0), ("y", math.inf)]),
        (pd.Series([4, None], dtype="Int64", name="n"), ["index", "n"], [(0, 4), (1, None)]),
    ],
)
def test_a_frame_or_a_series_among_the_results_is_a_table(frame, columns, rows):
    table = simulate(Reporter(frame)).results["reporter"]["value"]
    assert repr(table) == repr(Table(columns, rows))
