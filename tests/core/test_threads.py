"""The count of cores, and work that threads share."""

import os
import threading
from functools import partial

import pytest

from devs_kernel.core import threads


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, 16),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 16),
        ({}, 16),
    ],
)
def test_the_count_of_cores_keeps_to_a_containers_quota(tmp_path, monkeypatch, files, expected):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(threads, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert threads.cores() == expected
    assert threads.cores(2) == min(2, expected)


def test_shared_work_runs_on_threads_of_its_own():
    meeting = threading.Barrier(3)
    assert threads.share_work([partial(meeting.wait, 60)] * 3) == [0, 1, 2]


def test_an_error_aborts_the_other_threads_and_waits_for_them():
    begun, aborted, ended = threading.Event(), threading.Event(), []

    def fail():
        begun.wait(60)
        raise KeyError

    def work():
        begun.set()
        ended.append(aborted.wait(60))

    with pytest.raises(KeyError):
        threads.share_work([fail, work], aborted.set)
    assert ended == [True]
