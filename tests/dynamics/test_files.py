"""Vensim and XMILE files of our own, from Python and from the command line."""

import csv
import json
import os
import random
import sys
from functools import partial
from pathlib import Path

import cloudpickle
import openpyxl
import pytest

from devs_kernel import CompileError, Coupled, InputError, Simulation, SimulationError, simulate
from devs_kernel.blocks import Source
from devs_kernel.dynamics import Dynamics, StockFlow

pytest.importorskip("pysd")

TEA = ["Tea = INTEG(-Loss, 180)", "Loss = (Tea - Room Air) / 10", "Room Air = 70"]
XMILE = """<?xml version="1.0" encoding="UTF-8"?>
<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">
<sim_specs><start>0</start><stop>30</stop><dt reciprocal="true">8</dt></sim_specs>
<model><variables>
<stock name="Tea"><eqn>180</eqn><outflow>Loss</outflow></stock>
<flow name="Loss"><eqn>(Tea - Room_Air) / 10</eqn></flow>
<aux name="Room\\nAir"><eqn>70</eqn></aux>
</variables></model></xmile>
"""


def vensim(*equations, start=0, end=4, dt=1, save="TIME STEP"):
    """Each equation is on a line of its own, the first on line 2."""
    control = {"INITIAL TIME": start, "FINAL TIME": end, "TIME STEP": dt, "SAVEPER": save}
    lines = [*equations, *(f"{name} = {value}" for name, value in control.items())]
    return "{UTF-8}\n" + "".join(f"{line} {'~~' * ('~' not in line)}|\n" for line in lines)


def history(path, until=None, **options):
    return simulate(Dynamics("sd", path, **options).record(), until).model.history()


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["tea.mdl", "tea.xmile", "TEA.STMX"])
def test_the_teacup_is_the_same_in_python_and_imported(name, write):
    write(name, vensim(*TEA, end=30, dt=0.125) if name == "tea.mdl" else XMILE)
    model = StockFlow(dt=0.125, end=30)
    model.stock("tea", 180, outflows="loss")
    model.flow("loss", "(tea - room) / 10")
    model.constant("room", 70)
    native, imported = history(model), history(name)
    assert (imported["time"], imported["Tea"]) == (native["time"], native["tea"])
    assert native["tea"][-1] == pytest.approx(70 + 110 * (1 - 0.0125) ** 240)
    assert os.listdir() == [name]


def yard(model):
    """Trucks come by the minute, and the model counts in hours."""
    top = Coupled("top")
    gate = top.add(Source("gate", 7, limit=20))
    inputs, outputs = {"arriving": "rate"}, {"heap": 15}
    sd = top.add(Dynamics("sd", model, inputs=inputs, outputs=outputs, time_unit=60).record())
    top.connect(gate.out, sd.input["arriving"], translate=lambda truck: 10.0)
    return top, sd


YARD = ["Heap = INTEG(Arriving - Leaving, 5)", "Leaving = Heap * Share", "Arriving = 0"]
YARD += ["Share = 0.5", "Twice = 2 * Arriving", "Late = DELAY FIXED(Arriving, 0.5, 0)"]


def test_discrete_events_drive_an_imported_model_as_they_do_its_twin(write):
    twin = StockFlow(dt=0.25, end=4)
    twin.stock("heap", 5, inflows="arriving", outflows="leaving")
    twin.flow("leaving", "heap * 0.5")
    twin.constant("arriving", 0)
    twin.auxiliary("twice", "2 * arriving")
    twin.delay("late", "arriving", 0.5, order="fixed", initial=0)
    (top, native), (other, imported) = yard(twin), yard(write("y.mdl", vensim(*YARD, dt=0.25)))
    simulate(top), simulate(other)
    for name in ("Heap", "Twice", "Late"):
        assert imported.history()[name] == pytest.approx(native.history()[name.lower()])
    assert sum(imported.history()["Arriving"]) * 0.25 == 200
    assert imported.messages == native.messages > 3


def test_a_fork_and_a_pickle_need_no_file(write):
    path = write("y.mdl", vensim(*YARD, "Noise = INTEG(RANDOM NORMAL(-9,9,0,1,0), 0)", dt=0.25))
    (top, whole), sent = yard(path), cloudpickle.dumps(yard(path)[0])
    os.remove(path)
    simulate(top, seed=3)
    simulation = Simulation(cloudpickle.loads(sent), seed=3)
    simulation.run(100)
    fork = simulation.fork()
    for each in (fork, simulation):
        assert each.run().model.components[1].history() == whole.history()


def test_random_functions_follow_the_seed(write):
    path = write("r.mdl", vensim("Draw = RANDOM UNIFORM(0, 1, 0)", "Total = INTEG(Draw, 0)"))
    a, b, c = (simulate(Dynamics("sd", path).record(), seed=s).model.history() for s in (1, 1, 2))
    assert a == b != c
    assert len(set(a["Draw"])) == 5
    assert a["Total"][-1] == pytest.approx(sum(a["Draw"][:-1]), rel=1e-14)


def test_elements_of_subscripted_variables_are_columns_ports_and_settings(write):
    ranges = ["Site: North, Men's", "Kind: a, b"]
    stock = "Store[Site,Kind] = INTEG(Supply[Site], 1)"
    path = write("s.mdl", vensim(*ranges, stock, "Supply[Site] = 1, 2", end=2))
    options = {"inputs": {"supply[men's]": "sum"}, "values": {"Store[North, b]": 10}}
    model = Dynamics("sd", path, outputs={"Store[Men's,a]": 0}, **options).record("store")
    result = simulate(model, inputs=[(1.5, "supply[men's]", 7)])
    names = ["Store[North,a]", "Store[North,b]", "Store[Men's,a]", "Store[Men's,b]"]
    assert model.history().columns == ("time", *names)
    assert model.history().rows[-1] == (2, 3, 12, 8, 8)
    assert [message.value for message in result.outputs] == [1, 8]
    with pytest.raises(InputError, match=r"Name one, as in 'Supply\[North\]'"):
        Dynamics("sd", path, inputs={"Supply": "sum"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["t.mdl", "t.xmile"])
def test_a_file_is_read_as_windows_saves_it(name, encoding, folder):
    text = vensim(*TEA, dt=0.125) if name == "t.mdl" else XMILE
    Path(name).write_text(text.replace("Tea", "Thé"), encoding=encoding, newline="\r\n")
    assert history(name, 0.125)["Thé"] == [180, 178.625]


@pytest.mark.parametrize("name", ["t.mdl", "t.xmile"])
def test_a_code_page_that_the_file_declares_is_used(name, folder):
    text = vensim(*TEA, dt=0.125) if name == "t.mdl" else XMILE
    Path(name).write_text(text.replace("Tea", "茶").replace("UTF-8", "GBK"), encoding="gbk")
    assert history(name, 0.125)["茶"] == [180, 178.625]


def test_a_comment_stays_text(write):
    path = write("c.mdl", vensim('A = 1 {or\n2} ~ ~ """; open("ran", "w"); """ \\'))
    assert history(path)["A"] == [1] * 5
    assert os.listdir() == [path]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.csv", "Time,Demand\nweek,tonnes\n0,1.5\n1,\n4,3.5\n"),
        ("D.CSV", "\ufeffSales\r\n\r\ntime;other;DEMAND\r\n0;9;1,5\r\n4;9;3,500\r\n"),
        ("d.csv", "time,demand\n0,\uff11\uff0e\uff15\n4,3.5\n"),
        ("d.tab", "Time\t0\t4\ndemand\t1.5\t3.5\n"),
        ("d.dat", "Other\n0\t9\nDemand\n0\t1.5\n4\t3.5\nMore\n0\t9\n"),
    ],
)
def test_the_table_of_a_data_variable_is_found_beside_the_model(name, text, write):
    write(f"m/{name}", text)
    write("m/old_run.csv", "time,Demand,Twice\n0,8,16\n")
    path = write("m/m.mdl", vensim("Demand:INTERPOLATE:", "Twice = 2 * Demand"))
    assert history(path)["Twice"] == [3, 4, 5, 6, 7]


@pytest.mark.parametrize("name", ["Demand", '"Demand (t)"', "Demand[side]"])
def test_a_data_variable_may_be_only_a_name(name, write):
    write("d.csv", f"time,{name.replace('side', 'west')}\n0,1.5\n4,3.5\n")
    twice = f"Twice = 2 * {name.replace('side', 'west')}"
    path = write("m.mdl", vensim("side: west", f"{name}\n\t~ t\n\t~ ", twice))
    assert history(path)["Twice"] == [3, 4, 5, 6, 7]


def test_loading_draws_nothing_so_a_study_can_send_the_model_built(write):
    before = random.getstate()
    Dynamics("sd", write("m.mdl", vensim(*TEA)))
    assert random.getstate() == before


def test_tables_that_disagree_or_are_missing_are_reported(write, devs):
    path = write("m.mdl", vensim("Demand:HOLD BACKWARD:", "Twice = 2 * Demand"))
    assert "m.mdl:2: Demand is a data variable, and no table" in devs("run", path).stderr
    assert history(path, inputs={"demand": "last"})["Twice"] == [0] * 5
    write("a.csv", "time,demand\n0,1\n3,2\n")
    write("b.csv", "time,demand\n0,5\n")
    assert "differs among a.csv, b.csv" in devs("run", path).stderr
    assert history(path, data="a.csv")["Demand"] == [1, 1, 1, 2, 2]
    assert "would replace" in devs("run", path, "--data", "b.csv", "--csv", "b.csv").stderr
    write("b.csv", "time,demand\n0,5\n1,many\n")
    assert "b.csv:3: 'many' is not a number" in devs("run", path, "--data", "b.csv").stderr


def test_a_get_function_finds_its_file_and_sees_it_change(write):
    path = write("m/m.mdl", vensim(r"Rate = GET DIRECT CONSTANTS('in\Rates.csv', ',', 'B3')"))
    with pytest.raises(InputError, match=r"m.mdl:2: Rate reads in.Rates.csv. Put that file"):
        history(path)
    for cell, value in (("2,5", 2.5), ("12", 12)):
        write("m/in/rates.CSV", f"Rates;\n\nrate;{cell}\n")
        assert history(path, 0)["Rate"] == [value]


@pytest.mark.parametrize(
    ("call", "text", "cell"),
    [
        ("DATA('d.csv', ',', 'A', 'B2')", "t,x\n0,1\n2,3 t\n4,5\n", "'3 t' in cell B3"),
        ("DATA('d.csv', ',', '1', 'B2')", "t,0,two,4\nx,1,3,5\n", "'two' in cell C1"),
        ("CONSTANTS('d.csv', ',', 'B1')", "x,#REF!\n", "'#REF!' in cell B1"),
    ],
)
def test_text_where_a_get_function_reads_a_number_is_refused(call, text, cell, write):
    write("d.csv", text)
    path = write("m.mdl", vensim(f"X {':' * call.startswith('DATA')}= GET DIRECT {call}"))
    with pytest.raises(InputError, match=f"m.mdl:2: X reads {cell} of d.csv"):
        history(path)


def test_a_get_function_takes_gaps_and_notes_in_a_workbook_but_no_stray_cell(write):
    path = write("m.mdl", vensim("X := GET DIRECT DATA('d.xlsx', 'Sheet', 'A', 'B2')"))
    book = openpyxl.Workbook()
    for row in [("t", "x"), (0, 1), (1, "n/a"), (2, None), (4, 5), ("Total", 6), (None, "by Al")]:
        book.active.append(row)
    book.save("d.xlsx")
    assert history(path)["X"] == [1, 2, 3, 4, 5]
    for cell, message in (
        ("B4", "'1,5' in cell B4 of d.xlsx, sheet Sheet"),
        ("XFD999", "999 rows"),
    ):
        book.active[cell] = "1,5"
        book.save("d.xlsx")
        with pytest.raises(InputError, match=message):
            history(path)


FAULTY = [
    (vensim("A = 1", "B = SHIFT IF TRUE(A, 1)"), ".mdl:3: B calls SHIFT IF TRUE, which"),
    (vensim("A = INTEG(NPV(1, 2, 3, 4), 0)"), ".mdl:2: A calls NPV"),
    (vensim("Level = 1", "B = levle"), ".mdl:3: B uses 'levle', which is not defined. Did you"),
    (vensim("A = 1", "B = A +* 2"), ".mdl:3: B has an equation that PySD cannot read"),
    (vensim("A = A FUNCTION OF(B)", "B = 1"), ".mdl:2: A has no equation yet"),
    (vensim("A = B + Time", "B = A"), "needs B needs A"),
    (vensim("A = INTEG(1, B)", "B = INTEG(1, A)"), "initial values of a, b form a loop"),
    (vensim("A = " + "(" * 500 + "1" + ")" * 500), ".mdl:2: A is nested too deeply"),
    (vensim("R: (a1-a99999999)"), ".mdl:2: a range may have at most 100,000"),
    (vensim("A = 1", dt=0), "TIME STEP must be above 0"),
    (vensim("A = 1")[:-5], ".mdl:6: a Vensim equation must end"),
    ("A = 1 ~~|", "does not define INITIAL TIME"),
    (vensim("A = 1") + "\\\\\\---///\n15:0,0,0,5,0,0\n", "not by RK4"),
    (XMILE.replace("<sim_specs>", '<sim_specs method="RK4">'), "--method euler"),
    (XMILE.replace("</stock>", "<conveyor/></stock>"), ".xmile:5: Tea: PySD lacks conveyors"),
    (XMILE.replace("<aux", '<module name="M"/><aux'), ".xmile:7: M: PySD lacks modules"),
    (XMILE.replace("<eqn>70</eqn>", "<eqn/>"), ".xmile:7: Room Air has an empty equation"),
    (XMILE.replace("<eqn>70</eqn>", ""), ".xmile:7: Room Air has an empty equation"),
    (XMILE.replace("/ 10", "/ / 10"), ".xmile:6: Loss has an equation that PySD cannot"),
    (XMILE.replace("<stop>30</stop>", ""), "has no <sim_specs><stop>"),
    (XMILE[:-30], ".xmile:7: this is not well-formed XML"),
]


@pytest.mark.parametrize(("text", "message"), FAULTY, ids=[message for _, message in FAULTY])
def test_what_cannot_be_run_is_refused_with_its_place(text, message, write, devs, request):
    request.addfinalizer(partial(sys.setrecursionlimit, sys.getrecursionlimit()))
    sys.setrecursionlimit(1000)  # Python's own; xdevs' DEVStone raises it for the whole process
    done = devs("run", write("m.xmile" if text.startswith("<") else "m.mdl", text))
    assert message in done.stderr
    assert done.exit_code == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (vensim("X = INTEG(X * X, 1e100)"), "m.mdl:2: X is a stock, and is inf at model time 2"),
        (vensim("X = INTEG(F, 0)", "F = 1 / (2 - Time)"), "m.mdl:3: F fails at model time 2, .* X"),
        (vensim("X = 1", dt="1 + Time"), "TIME STEP changes during the run"),
    ],
)
def test_a_failure_during_the_run_names_the_variable_and_the_time(text, message, write):
    with pytest.raises(SimulationError, match=message):
        history(write("m.mdl", text))


def test_the_compiled_engine_and_a_missing_pysd_say_what_to_do(write, monkeypatch):
    path = write("tea.mdl", vensim(*TEA))
    top = Coupled("top")
    top.add(Dynamics("imported", path))
    top.add(Dynamics("native", StockFlow(end=1)))
    with pytest.raises(CompileError, match=r"top\.imported: .* Use the python engine"):
        simulate(top, engine="compiled")
    monkeypatch.setitem(sys.modules, "pysd", None)
    with pytest.raises(InputError, match=r'pip install "pysd'):
        Dynamics("sd", path)


def test_devs_run_sets_saves_and_draws(write, devs):
    path = write("tea.mdl", vensim(*TEA, start=1990, end=2000, save=5))
    settings = ["--set", "room_air=80", "--set", "Tea=100", "--set", "final time=2005"]
    done = devs("run", path, *settings, "--csv", "t.csv", "--picture", "t.png", "--json")
    printed, rows = json.loads(done.stdout), rows_of("t.csv")
    assert (printed["time"], next(iter(rows[0]))) == (2005, "time")
    assert printed["results"]["tea"]["Tea"] == pytest.approx(80 + 20 * 0.9**15)
    assert [float(row["time"]) for row in rows] == [1990, 1995, 2000, 2005]
    assert Path("t.png").read_bytes()[1:4] == b"PNG"
    devs("run", path, "--until", 1992, "--variable", "tea", "--csv", "t.csv")
    assert rows_of("t.csv")[-1] == {"time": "1992.0", "Tea": "159.1"}
    assert "Did you mean 'Room Air'?" in devs("run", path, "--set", "Rom Air=1").stderr
    assert "with a point" in devs("run", path, "--set", "Tea=1,5").stderr
