"""Diagrams are checked by their geometry: what touches what, and where each wire leads."""

import itertools
import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from matplotlib.backends.backend_agg import FigureCanvasAgg

from devs_kernel import Atomic, Coupled, Input, InputError, Output
from devs_kernel.loading.modules import load_module
from devs_kernel.loading.targets import find_target, model_classes
from devs_kernel.reports import plot_couplings, plot_phases
from devs_kernel.reports.description.folding import Outline
from devs_kernel.reports.diagrams.couplings import coupling_graph
from devs_kernel.reports.diagrams.dot_mermaid import as_graphviz, as_mermaid
from devs_kernel.reports.diagrams.layout import lay_out
from devs_kernel.reports.diagrams.phases import PhaseRecorder
from devs_kernel.reports.diagrams.shapes import Line, Mark, Rectangle, Text, font_size, text_width
from devs_kernel.reports.diagrams.states import write_state_graph
from devs_kernel.verify import explore
from experiments.benchmarks.ring import Ring
from models.philosophers import Dinner, Table
from models.traffic_light import Junction, TrafficLight
from tests.hierarchies import build, coupleds
from tests.parts import Ear, Ticker, group

MODEL_FILES = sorted((Path(__file__).parents[2] / "models").glob("[a-z]*.py"))


def extent(shape):
    if isinstance(shape, Text):
        width, half = text_width(shape.text, shape.role), font_size(shape.role) / 2
        left = shape.x - width * {"left": 0, "center": 0.5, "right": 1}[shape.align]
        return left, shape.y - half, left + width, shape.y + half
    return shape.x, shape.y, shape.x + shape[2], shape.y + shape[3]


def meet(a, b, slack=-1e-6):
    """With the default slack, touching edges do not count."""
    (left, top, right, bottom), (x0, y0, x1, y1) = a, b
    return left < x1 + slack and x0 < right + slack and top < y1 + slack and y0 < bottom + slack


def assert_legible(graph):
    shapes = lay_out(graph).shapes
    texts = [extent(s) for s in shapes if isinstance(s, Text) and s.text]
    wires = [extent(s) for s in shapes if isinstance(s, Line)]
    solid = ("atomic", "closed", "phase", "first phase")
    boxes = [extent(s) for s in shapes if isinstance(s, Rectangle) and s.style in solid]
    assert not any(meet(a, b) for a, b in itertools.combinations(texts, 2))
    assert not any(meet(a, b) for a, b in itertools.combinations(boxes, 2))
    assert not any(meet(wire, other) for wire in wires for other in boxes + texts)
    return shapes


def joined(shapes):
    """Follow the wires from each port to the arrowheads, as a reader would. Gives pairs of ports.

    Two lines are joined where one ends on the other.
    """
    ports = [extent(s) for s in shapes if isinstance(s, Rectangle) and s.style == "port"]
    heads = [(s.x + 2.5, s.y) * 2 for s in shapes if isinstance(s, Mark) and s.kind == "arrowhead"]
    wires = [extent(s) for s in shapes if isinstance(s, Line)]

    def port_at(point):
        return next((port for port in ports if meet(point, port, 1e-3)), None)

    def tips(wire):
        return [point for point in (wire[:2] * 2, wire[2:] * 2) if not port_at(point)]

    def touch(a, b):
        return any(meet(tip, v, 1e-3) for u, v in ((a, b), (b, a)) for tip in tips(u))

    pairs = []
    for first in [wire for wire in wires if port_at(wire[:2] * 2)]:
        net = [first]
        for wire in net:
            net += [other for other in wires if other not in net and touch(wire, other)]
        reached = [head for head in heads if any(meet(head, w[2:] * 2, 1e-3) for w in net)]
        pairs += [(port_at(first[:2] * 2), port_at(head)) for head in reached]
    return pairs


def port_names(shapes):
    """Each port by the titles and labels next to it."""
    frames = [s for s in shapes if isinstance(s, Rectangle) and s.style in ("atomic", "coupled")]
    titles = [s for s in shapes if isinstance(s, Text) and s.role == "title"]
    labels = [s for s in shapes if isinstance(s, Text) and s.role == "port"]
    names = {}
    for port in (s for s in shapes if isinstance(s, Rectangle) and s.style == "port"):
        x, y = port.x + port.width / 2, port.y + port.height / 2
        (frame,) = [
            f
            for f in frames
            if f.y < y < f.y + f.height and min(abs(f.x - x), abs(f.x + f.width - x)) < 1e-3
        ]
        title = min((t for t in titles if meet(extent(t), extent(frame))), key=lambda t: t.y)
        above = [t for t in labels if abs(t.x - x) < 8 and t.y <= y]
        names[extent(port)] = title.text, max(above, key=lambda t: t.y).text
    return names


@settings(max_examples=25)
@given(coupleds(2))
def test_the_wires_of_any_hierarchy_lead_where_its_couplings_do_and_cross_nothing(plan):
    outline = Outline(build(plan, [], mixed=True), fold=False)
    shapes = assert_legible(coupling_graph(outline, 5))
    names = port_names(shapes)
    drawn = Counter((names[start], names[end]) for start, end in joined(shapes))
    assert drawn == Counter(
        ((start.parent.name, start.name), (end.parent.name, end.name))
        for model in outline.hierarchy.coupleds
        for couplings in (model.eic, model.ic, model.eoc)
        for start, ends in couplings.items()
        for end in ends
    )


@pytest.mark.parametrize("file", MODEL_FILES, ids=lambda file: file.stem)
def test_the_diagrams_of_the_model_base_are_legible(file, folder):
    classes = model_classes(load_module(str(file)))
    tops = [name for name, cls in classes.items() if issubclass(cls, Coupled)]
    assert tops or file.stem == "bridge_sites"  # it holds only maps
    for name in tops:
        outline = Outline(find_target(f"{file}:{name}").build())
        assert_legible(coupling_graph(outline))
        recorder = PhaseRecorder(outline)
        recorder.run(300, 0, None)
        assert_legible(recorder.graph())


def test_text_as_it_is_rendered_keeps_to_the_room_that_was_measured():
    model = group(Ticker("WWW iii Æ wide name"), Ear("x" * 200), Ticker("m"), chain=False)
    figure = plot_couplings(model)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [patch.get_window_extent(renderer) for patch in figure.axes[0].patches]
    for text in figure.axes[0].texts:
        room = text.get_window_extent(renderer)
        around = [box for box in boxes if box.overlaps(room)]
        assert all(box.x0 < room.x0 and room.x1 < box.x1 for box in around), text


def test_a_ring_of_a_thousand_is_one_box():
    graph = coupling_graph(Outline(Ring(1000)))
    assert [(box.title, box.subtitle) for box in graph.boxes] == [
        ("s0 … s999", "1,000 \xd7 Station")
    ]
    assert [arrow.label for arrow in graph.arrows] == [("\xd71,000",)] * 4
    assert_legible(graph)


def test_a_folded_chain_says_where_it_starts_and_ends():
    links = [Ticker(f"link{k}") for k in range(20)]
    graph = coupling_graph(Outline(group(Ticker("first"), *links, Ear(), chain=True)))
    assert [box.title for box in graph.boxes] == ["first", "link0 … link19", "ear"]
    assert [a.label for a in graph.arrows] == [("to link0",), ("\xd719",), ("from link19",)]


def test_many_ports_fold_too():
    router = Atomic("router")
    top = group(router, *(Ear(f"ear{k}") for k in range(50)))
    for k, ear in enumerate(top.components[1:]):
        top.connect(router.add_out_port(Output(int, f"exit{k}")), ear.inp)
    graph = coupling_graph(Outline(top))
    assert (graph.boxes[0].outputs, graph.arrows[0].label) == (["exit0 … exit49"], ("\xd750",))


def test_deep_levels_are_closed_and_too_much_is_refused():
    model = Ticker()
    for k in range(3000):
        model = group(model, name=f"level{k}")
    styles = [box.style for box in coupling_graph(Outline(model)).all_boxes()]
    assert styles == ["coupled"] * 5 + ["closed"]
    with pytest.raises(InputError, match="0 to 20 levels"):
        plot_couplings(model, depth=3000)
    with pytest.raises(InputError, match="1,001 boxes, and the limit is 200"):
        plot_couplings(Ring(1000), fold=False)


HOSTILE = '<b>&"$x$" ]}|`\\N\n;'


def hostile_model():
    model = Atomic(HOSTILE)
    top = group(Ticker(), model)
    top.connect(top.components[0].out, model.add_in_port(Input(int, HOSTILE)))
    return top


def test_names_stay_text_in_svg(folder):
    plot_couplings(hostile_model(), "model.svg")
    texts = [e.text for e in ElementTree.parse("model.svg").findall(".//{*}text")]
    assert texts.count(HOSTILE.replace("\n", " ")) == 2


def test_names_stay_text_for_graphviz_and_mermaid():
    graph = coupling_graph(Outline(hostile_model()))
    dot = as_graphviz(graph)
    table = ElementTree.fromstring(dot[dot.rindex("<table") : dot.rindex("</table>") + 8])
    assert table.findtext(".//b") == HOSTILE.replace("\n", " ").replace("\\", "\\\\")
    assert "n_0:o0:e -> n_1:i0:w" in dot
    coded = "#60;b#62;#38;#34;#36;x#36;#34; #93;#125;#124;#96;#92;N #59;"
    assert f'n_0 -->|"out → {coded}"| n_1' in as_mermaid(graph)


def test_the_graphviz_text_of_states_has_every_edge_and_marks_the_path_to_the_fault(folder):
    found = explore(lambda: Table(dinner=Dinner(seats=2, longest_thought=1)))
    write_state_graph(found, "states.dot")
    dot = Path("states.dot").read_text(encoding="utf-8")
    edges = re.findall(r"n_(\d+) -> n_(\d+)( \[color)?", dot)
    assert [(int(a), int(b)) for a, b, _ in edges] == [edge[:2] for edge in found._graph.edges]
    marked = [(int(a), int(b)) for a, b, colour in edges if colour]
    assert marked == list(itertools.pairwise(found._graph.path)) != []
    assert dot.count("awaiting second<br/>diner1: awaiting second") == 1


def moves(model, until=None):
    recorder = PhaseRecorder(Outline(model))
    recorder.run(until, 0, None)
    panel = recorder.graph().boxes[0]
    names = [box.title for box in panel.boxes]
    return panel, {(names[a.source], names[a.target], a.stroke): a.label for a in panel.arrows}


def test_the_phase_graph_holds_what_happened_and_no_more():
    panel, seen = moves(Junction(), until=150)
    assert seen == {
        ("red", "green", "dashed"): ("!shows = green",),
        ("green", "yellow", "dashed"): ("!shows = yellow",),
        ("yellow", "red", "dashed"): ("!shows = red",),
    }
    assert [(box.subtitle, box.style) for box in panel.boxes] == [
        ("ta = 60", "first phase"),
        ("ta = 50", "phase"),
        ("ta = 10", "phase"),
    ]


def test_a_model_with_inputs_is_fed_from_their_types():
    _, seen = moves(TrafficLight(), until=30_000)
    assert {before for before, after, _ in seen if after == "yielding"} >= {
        "red",
        "green",
        "yellow",
    }
    assert seen["blinking", "resuming", "solid"] == ("?order = automatic",)


def test_phases_without_end_are_lumped_together(folder):
    class Counting(Ticker):
        def deltint(self):
            self.ticks += 1
            self.hold_in(f"tick {self.ticks}", 1)

    titles = [text.get_text() for text in plot_phases(Counting(), "p.png", until=50).axes[0].texts]
    assert ("tick 11" in titles, "tick 12" in titles, "(other phases)" in titles) == (1, 0, 1)
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")
