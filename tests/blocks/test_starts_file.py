import contextlib
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devs_kernel import InputError
from devs_kernel.blocks import Starts

CLEAN = "week,count\n1,2\n2,0\n3,12\n"


def counts(folder, content, **options):
    path = folder / "starts.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Starts.from_csv("starts", path, **options).counts


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Période;Démarrages\n1;2\n2;0\n3;12\n".encode("cp1252"),
        "WEEK;Count\n1;2,0\n2;0,0\n3;12,00\n",
        "Starts for Oak Ridge, phase two\n\n" + CLEAN + "Total,14\n",
        "Plan,2026\n" + CLEAN + "\nChecked on Monday\n",
        "week,count\n-,lots\n1,2\n2,0\n3,12\n",
        "Starts\n1,2\n2,0\n3,12\n",
        "count,week,note\n12,3,busy\n2,1,\n",
        "Week,Lots started\nWeek 1,2\nWeek 2,0\nWeek 3,12\n",
        "date,starts\n2026-01-05,2\n2026-01-12,0\n2026-01-19,12\n",
        "week,count\n0,2\n2,12\n",
        "count\n2\n0\n12",
        "count\n2,0\n0,0\n12,0",
        "2\n0\n12\n",
        "1,2\n2,0\n3,12\n",
        "2,0,12\n",
        "week,1,2,3\nin,2,0,12\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(content, tmp_path):
    assert counts(tmp_path, content) == [2, 0, 12]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no counts"),
        ("week,count\n", "no counts"),
        ("week,count\n1,2\n2,-1\n", r"starts\.csv:3: the count is '-1'"),
        ("week,count\n1,2.5\n", ":2: the count is '2.5'"),
        ("week,count\n1,two\n2,3\n", ":2: the count is 'two'"),
        ("count\ntwo\n3\n", ":2: the count is 'two'"),
        ("week,count\n1,2\n\n2,\n", ":4: the count is missing"),
        ("week,count\n2026-01-05,2\n2026-01-12,\n", ":3: the count is missing"),
        ("week;count\n1;1.000\n", ":2: '1.000' may or may not mean 1000"),
        ("week,count\n1,2,5\n", ":2: there are more numbers"),
        ("week,count\n1,2\n1,3\n", ":3: the period is '1'. It is there already"),
        ("week,count\n999999999,2\n", ":2: the period is '999999999'"),
        ("day,count\n0,2\n7,3\n", ":3: the period is '7'. If this column numbers"),
        ("week,north,south\n1,2,3\n", "cannot tell which column"),
        (b"PK\x03\x04", "Save it as CSV"),
        pytest.param(b"1\n" * 5_000_001, "over the limit", id="huge"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_by_line(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        counts(tmp_path, content)


def dated(heading, labels):
    rows = [f'"{label}",{count}' for count, label in enumerate(labels, 1)]
    return "\n".join([f"{heading},count", *rows])


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%y-%m-%d"),
        *("%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d-%b", "%b %d", "%m/%d", "%G-W%V"),
        *("%a %d %b %Y", "w/c %d %b", "%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00 AM", "serial"),
    ],
)
@pytest.mark.parametrize("first", [date(2025, 12, 15), date(2024, 2, 19), date(2026, 6, 1)])
@pytest.mark.parametrize("heading", ["week starting", "date"])
def test_dated_weeks_may_skip_and_come_in_any_order(form, first, heading, tmp_path):
    for weeks, expected in (([0, 1, 4], [1, 2, 0, 0, 3]), ([2, 1, 0], [3, 2, 1])):
        days = [first + timedelta(7 * week) for week in weeks]
        serials = [(day - date(1899, 12, 30)).days for day in days]
        labels = serials if form == "serial" else [day.strftime(form) for day in days]
        assert counts(tmp_path, dated(heading, labels)) == expected


@pytest.mark.parametrize(
    ("heading", "labels", "period", "expected"),
    [
        ("date", "2026-01-05;2026-01-19;2026-02-02", 7, [1, 0, 2, 0, 3]),
        ("date", "2026-01-05;2026-01-19;2026-02-16", 14, [1, 2, 0, 3]),
        ("date", "2026-01-05;2026-01-12;2026-01-26", 40, [1, 2, 0, 3]),
        ("week", "2026-01-05;2026-01-19;2026-02-02", 1, [1, 0, 2, 0, 3]),
        ("date", "2026-01-05;2026-01-12;2026-01-19", 1, [1, 2, 3]),
        ("date", "2026-01-05;2026-01-07;2026-01-10", 1, [1, 0, 2, 0, 0, 3]),
        ("date", "2026-01-08;2026-01-06;2026-01-05", 24, [3, 2, 0, 1]),
        ("date", "2026-03-30;2026-04-07;2026-04-20", 7, [1, 2, 0, 3]),
        ("date", "2026-01-31;2026-02-28;2026-04-30", 30, [1, 2, 0, 3]),
        ("date", "01/01/2026;01/02/2026;01/04/2026", 30, [1, 2, 0, 3]),
        ("month", "Nov;Dec;Feb", 30, [1, 2, 0, 3]),
        ("month", "Nov-25;Dec-25;Feb-26", 30, [1, 2, 0, 3]),
        ("period", "2026-03;2026-01", 30, [2, 0, 1]),
        ("period", "Q4 2025;Q2 2026", 91, [1, 0, 2]),
        ("Woche", "23. Februar 2026;9. März 2026", 7, [1, 0, 2]),
        ("shift", "2026-01-05 06:00;2026-01-05 14:00;2026-01-06 06:00", 8, [1, 2, 0, 3]),
        ("week", "Sprint 3;Sprint 4", 7, [1, 2]),
    ],
)
def test_the_length_of_a_dated_period_is_found(heading, labels, period, expected, tmp_path):
    assert counts(tmp_path, dated(heading, labels.split(";")), period=period) == expected


@pytest.mark.parametrize(
    "content",
    [
        "count,date\n1,2026-01-05\n2,2026-01-19\n",
        "site,from,count\nOak,2026-01-19,2\nOak,2026-01-05,1\n",
        "week,count\n-,lots\n2026-01-05,1\n2026-01-19,2\n",
        "2026-01-05,1\n2026-01-19,2\n",
        "week,2026-01-05,2026-01-19\ncount,1,2\n",
    ],
)
def test_dates_are_found_wherever_they_stand(content, tmp_path):
    assert counts(tmp_path, content) == [1, 0, 2]


@pytest.mark.parametrize(
    ("heading", "labels", "message"),
    [
        ("week", "2026-01-05;2026-01-12;2026-01-05", ":4: .* is there already"),
        ("week", "05/01/2026;12/01/2026;06/01/2026", ":4: .* is there already"),
        ("week", "2026-01-05;2026-01-12;2026-01-22", ":4: .* whole number of weeks from 5 January"),
        ("week", "2026-02-16;2026-02-23;2026-02-30", ":4: .* The others are dates"),
        ("week", "2026-02-16;;2026-03-02", ":3: .* The others are dates"),
        ("date", "2026-01-05;2026-01-07;2026-01-10", ":4: .* not whole periods apart"),
        ("week", "Sprint 3;Sprint 5", ":3: .* out of turn"),
    ],
)
def test_dates_that_fit_no_periods_are_refused_by_line(heading, labels, message, tmp_path):
    with pytest.raises(InputError, match=message):
        counts(tmp_path, dated(heading, labels.split(";")))


def test_labels_that_may_be_dates_count_in_turn_with_a_notice(tmp_path, caplog):
    assert counts(tmp_path, dated("week", ["5 stycznia 2026", "19 stycznia 2026"])) == [1, 2]
    assert "'5 stycznia 2026' is not read as a date" in caplog.text


def test_a_column_is_chosen_by_name(tmp_path):
    assert counts(tmp_path, "week,north,south\n1,2,3\n", column="South") == [3]
    with pytest.raises(InputError, match="Did you mean 'south'"):
        counts(tmp_path, "week,north,south\n1,2,3\n", column="suth")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot read"):
        Starts.from_csv("starts", tmp_path / "gone.csv")


PIECES = [
    "week",
    "count",
    "total",
    ",",
    ",",
    ";",
    "\n",
    "\n",
    '"',
    "1",
    "2",
    "0",
    "-",
    ".",
    " ",
    "x",
    "2026-01-",
    "Jan",
    "/",
]


@given(content=st.lists(st.sampled_from(PIECES)).map("".join) | st.binary())
def test_any_file_gives_counts_or_our_own_error(content, tmp_path):
    with contextlib.suppress(InputError):
        assert all(type(count) is int and count >= 0 for count in counts(tmp_path, content))
