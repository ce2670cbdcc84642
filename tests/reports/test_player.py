"""Animations are read back, and compared with the history that they were made from."""

import base64
import json
import re

import numpy as np
import pytest
from PIL import Image

from cell_rules.life import Life
from cell_rules.work_site import WorkSite
from devs_kernel import InputError, ModelError, simulate
from devs_kernel.cells import CellSpace
from devs_kernel.reports import animate_cells, animate_sites, plot_cells, plot_conflicts
from devs_kernel.sites import parse_map

HOSTILE = "</script><img src=x>{{animation}}"
LANE = f"""{HOSTILE}
    [map]
    W.....
    W..C.E
    [places]
    west: symbol W
    east: symbol E
    [machines]
    truck: pace 1, colour #D55E00
    {HOSTILE}: symbol C
    [trips]
    truck: from east, out west
    [settings]
    clock: 23:58
"""


@pytest.fixture(scope="module")
def lane():
    return simulate(WorkSite(HOSTILE, parse_map(LANE), history=True), 8).model


def data_in(path):
    return json.loads(re.search(r'id="animation">(.*?)</script>', path.read_text("utf-8"))[1])


def played(data, layer=0):
    """The time and the first panel, frame by frame."""

    def array(text, dtype):
        return np.frombuffer(base64.b64decode(text), dtype).copy()

    panel, dtype, done = data["panels"][0], ("<u2", "<u4")[layer], 0
    shown, values = array(panel["initial"][layer], dtype), array(panel["values"][layer], dtype)
    for time, end in zip(array(data["times"], "<f8"), array(panel["ends"], "<u4"), strict=True):
        shown[array(panel["cells"], "<u4")[done:end]], done = values[done:end], end
        yield time, shown.reshape(panel["rows"], panel["columns"])


@pytest.mark.parametrize(("most", "frames"), [(10**6, range(21, 22)), (400, range(2, 12))])
def test_the_player_of_a_space_holds_its_history_or_says_what_it_dropped(
    most, frames, tmp_path, monkeypatch
):
    monkeypatch.setattr("devs_kernel.reports.player.frames.MAX_CHANGES", most)
    space = Life(size=20)
    space._keeps_history = True
    animate_cells(simulate(space, 20, seed=1).model, tmp_path / "life.html")
    data = data_in(tmp_path / "life.html")
    same = [((shown == 2) == space.history.at(t)).all() for t, shown in played(data)]
    assert all(same)
    assert (len(same) in frames, bool(data["caveat"])) == (True, most == 400)


def test_the_player_of_a_site_holds_each_move_and_keeps_names_as_text(lane, tmp_path):
    animate_sites(lane, page := tmp_path / "lane.html")
    frames = [(t, ids.tolist()) for t, ids in played(data_in(page), 1)]
    assert frames == [(t, lane.cells.history.at(t).id.tolist()) for t in range(7)]
    assert "<img" not in page.read_text("utf-8")
    assert not re.search(r"https?:|src=\"|url\(", page.read_text("utf-8"))


def test_the_player_follows_the_keys_in_a_browser(lane, tmp_path, opened):
    animate_sites(lane, tmp_path / "lane.html")
    page, seen = opened(tmp_path / "lane.html"), []
    for key in ("ArrowRight", "ArrowRight", "End", "ArrowLeft", "ArrowLeft", "Home"):
        page.keyboard.press(key)
        seen.append([page.text_content("#clock"), page.text_content(".status")])
    assert seen == [
        ["23:59:00", "truck 1 driving at (1,4)"],
        ["00:00:00", "truck 1 driving at (0,4)"],
        ["00:06:00", ""],
        ["00:04:00", ""],
        ["00:03:00", "truck 1 driving at (0,1)"],
        ["23:58:00", "truck 1 driving at (1,5)"],
    ]


def test_in_the_gif_the_truck_moves_a_cell_a_frame(lane, tmp_path):
    animate_sites(lane, tmp_path / "lane.gif", range(6))
    middles = []
    with Image.open(tmp_path / "lane.gif") as gif:
        for frame in range(gif.n_frames):
            gif.seek(frame)
            below_legend = np.asarray(gif.convert("RGB"))[110:]
            pixels = np.argwhere((below_legend == (0xD5, 0x5E, 0)).all(axis=2))
            middles.append((pixels.min(axis=0) + pixels.max(axis=0)) / 2)
    assert (np.diff(middles, axis=0) / 30).tolist() == [[0, -1], [-1, 0], *[[0, -1]] * 3]


@pytest.mark.parametrize("values", [[0, 1, 2], [0.0, 0.4, 1.0]], ids=["legend", "scale"])
def test_the_gif_of_a_space_has_the_colours_of_its_picture_at_each_time(values, tmp_path):
    space = CellSpace("line", (1, 3), shift_left, initial=values[0], wrapped=True, history=True)
    for column, value in enumerate(values):
        space.fill((0, column), value)
    simulate(space, 2)
    animate_cells(space, tmp_path / "line.gif", [0, 1, 2], fps=4)
    with Image.open(tmp_path / "line.gif") as gif:
        for time in range(3):
            gif.seek(time)
            figure = plot_cells(space, time=time)
            figure.draw_without_rendering()
            axes = figure.axes[0]
            x, y = axes.transData.transform([(column, 0) for column in range(3)]).T.astype(int)
            shown = np.asarray(gif.convert("RGB"))[gif.height - y, x]
            drawn = axes.images[0].to_rgba(axes.images[0].get_array(), bytes=True)[0, :, :3]
            assert (gif.info["duration"], len(np.unique(drawn, axis=0))) == (250, 3)
            np.testing.assert_allclose(shown, drawn, atol=4)


def shift_left(cell):
    return cell[0, 1], 1


def test_the_heat_map_has_the_time_lost_where_it_was_lost(lane):
    heat = plot_conflicts(lane).axes[0].images[-1].get_array()
    assert heat.filled(0).tolist() == [[0] * 6, [0, 0, 0, 0, 1, 0]]


def test_what_cannot_be_animated_is_refused(lane, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.gif or \.html"):
        animate_sites(lane, tmp_path / "lane.mp4")
    with pytest.raises(ModelError, match="site has no history"):
        animate_sites(WorkSite(), tmp_path / "yard.gif")
    with pytest.raises(InputError, match="has no site"):
        animate_sites(Life(size=5), tmp_path / "life.gif")
    assert not list(tmp_path.iterdir())
