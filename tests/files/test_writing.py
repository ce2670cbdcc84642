"""Outputs on a full disk, through links, to devices and pipes, and held by another program."""

import errno
import io
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from devs_kernel import InputError, Simulation, simulate
from devs_kernel.files.writing import GrowingFile, replacing, require_writable
from tests.hindrances import disk_of, hold, posix_only
from tests.parts import Ticker


def whole(path, text):
    with replacing(path) as draft:
        draft.write_text(text)


def growing(path, text):
    file = GrowingFile(path)
    for line in text.splitlines(keepends=True):
        file.write(line)
    file.close()


writers = pytest.mark.parametrize("save", [whole, growing])


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


@writers
@pytest.mark.parametrize("lines", [30, 30_000], ids=["at the end", "midway"])
def test_a_full_disk_keeps_the_old_file_and_leaves_no_draft(save, lines, folder):
    whole("out.txt", "old")
    with disk_of(100), pytest.raises(InputError, match=r"out\.txt: .* older file is unchanged"):
        save("out.txt", "a line\n" * lines)
    assert contents(folder) == {"out.txt": "old"}


def test_a_failure_while_appending_takes_the_file_back_to_whole_lines(folder):
    simulation = Simulation(Ticker(), trace="t.jsonl")
    simulation.run(3)
    before = contents(folder)
    with disk_of(5000), pytest.raises(InputError, match="last paused"):
        simulation.run(500)
    assert contents(folder) == before


def test_a_full_disk_is_not_blamed_on_a_component(engine, folder):
    simulation = Simulation(Ticker(), engine=engine, trace="t.csv")
    with disk_of(5000), pytest.raises(InputError, match=r"t\.csv: cannot write") as caught:
        simulation.run(2000)
    assert not hasattr(caught.value, "__notes__")
    assert contents(folder) == {}


def test_a_full_stream_is_not_blamed_on_a_component():
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match="No space left") as caught:
        simulate(Ticker(), 3, trace=Full())
    assert not hasattr(caught.value, "__notes__")


def test_a_full_disk_does_not_hide_the_models_own_error(folder):
    class Faulty(Ticker):
        def deltint(self):
            raise KeyError("mine")

    with disk_of(10), pytest.raises(KeyError) as caught:
        simulate(Faulty(), 3, trace="t.jsonl")
    assert "t.jsonl: cannot write" in caught.value.__notes__[-1]


@posix_only
@writers
@pytest.mark.parametrize("exists", [True, False])
def test_a_chain_of_links_is_followed(save, exists, folder):
    (folder / "far").mkdir()
    if exists:
        whole("far/real.dat", "old")
    os.symlink("real.dat", "far/second")
    os.symlink("far/second", "first.txt")
    save("first.txt", "new")
    assert Path("far/real.dat").read_text() == "new"
    assert (os.readlink("first.txt"), os.readlink("far/second")) == ("far/second", "real.dat")


@posix_only
def test_a_loop_of_links_is_refused(folder):
    os.symlink("a.txt", "a.txt")
    with pytest.raises(InputError, match=r"a\.txt: cannot write"):
        require_writable("a.txt")


@writers
@pytest.mark.parametrize("text", ["n", "a longer text"])
def test_a_hard_link_sees_the_new_content(save, text, folder):
    whole("a.txt", "old")
    os.link("a.txt", "b.txt")
    save("a.txt", text)
    assert contents(folder) == {"a.txt": text, "b.txt": text}


def test_a_hard_linked_file_is_kept_if_the_disk_fills_during_the_copy(folder):
    whole("a.txt", "old")
    os.link("a.txt", "b.txt")
    writing = replacing("a.txt")
    writing.__enter__().write_text("new" * 100)
    with disk_of(50), pytest.raises(InputError, match="unchanged"):
        writing.__exit__(None, None, None)
    assert contents(folder) == {"a.txt": "old", "b.txt": "old"}


@posix_only
@writers
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755], ids=oct)
def test_permissions_are_kept(save, mode, folder):
    Path("plain.txt").touch()
    save("a.txt", "old")
    assert os.stat("a.txt").st_mode == os.stat("plain.txt").st_mode
    os.chmod("a.txt", mode)
    save("a.txt", "new")
    assert stat.S_IMODE(os.stat("a.txt").st_mode) == mode


@posix_only
@pytest.mark.parametrize("save", [whole, lambda path, _: simulate(Ticker(), 2, trace=path)])
def test_a_named_pipe_gets_all_the_text_and_then_its_end(save, folder):
    simulate(Ticker(), 2, trace="plain.txt")
    text, heard = Path("plain.txt").read_text(), []
    os.mkfifo("pipe")
    reader = threading.Thread(target=lambda: heard.append(Path("pipe").read_text()), daemon=True)
    reader.start()
    require_writable("pipe")
    save("pipe", text)
    reader.join(60)
    assert (heard, Path("pipe").is_fifo()) == ([text], True)


@posix_only
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "log.txt"])
def test_standard_output_is_written_in_order_even_when_it_is_a_file(name, folder):
    program = (
        "from devs_kernel import Table; print('before');"
        f"Table(['x'], [[1]]).write_csv({name!r}); print('after')"
    )
    with open("log.txt", "w") as log:
        subprocess.run([sys.executable, "-c", program], stdout=log, check=True)
    assert contents(folder) == {"log.txt": "before\nx\n1\nafter\n"}


def test_a_held_file_is_refused_before_the_work(folder, monkeypatch):
    whole("t.csv", "old")
    hold(monkeypatch, "t.csv")
    with pytest.raises(InputError, match="another program"):
        require_writable("t.csv")
    with pytest.raises(InputError, match="another program"):
        Simulation(Ticker(), trace="t.csv")


def test_new_content_is_kept_beside_a_held_file_and_replaces_nothing(folder, monkeypatch):
    whole("a.csv", "old")
    whole("a.new.csv", "earlier")
    hold(monkeypatch, "a.csv")
    with pytest.raises(InputError, match=r"a\.new2\.csv"):
        whole("a.csv", "new")
    assert contents(folder) == {"a.csv": "old", "a.new.csv": "earlier", "a.new2.csv": "new"}


@pytest.mark.parametrize("paused", [False, True])
def test_a_trace_that_is_opened_during_the_run_costs_nothing(paused, folder, monkeypatch, caplog):
    simulate(Ticker(), 6, seed=1, trace="plain.csv")
    whole("t.csv", "old")
    simulation = Simulation(Ticker(), seed=1, trace="t.csv")
    if paused:
        simulation.run(2)
    hold(monkeypatch, "t.csv")
    simulation.run(4)
    assert simulation.run(6).time == 6
    assert Path("t.new.csv").read_text() == Path("plain.csv").read_text()
    assert "t.new.csv" in caplog.text
