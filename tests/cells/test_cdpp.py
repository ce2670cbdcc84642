import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from devs_kernel import Atomic, InputError, SimulationError, simulate
from devs_kernel.cells.cdpp import load_ma, read_events
from devs_kernel.cells.cdpp.logs import spaces_in

BELT = """\
#include(Belt.inc)
% A parcel goes along a belt, and is counted at the end.
[top]
components : belt feed@generator
in : put
out : count
link : out@feed in@belt   put in@belt
link : done@belt count

[feed]
distribution : constant
value : 2
initial : 5

[belt]
type : cell
dim : (1, 4)
delay : transport
border : nowrapped
defaultDelayTime : 50
neighbors : belt(0,-1) belt(0,0)
initialvalue : 0
initialCellsValue : belt.val
statevariables : seen
statevalues : 0
localtransition : move
zone : first { (0,0) }
zone : last { (0,3)..(0,3) }
in : in
out : done
link : in in@belt(0,0)
link : tally@belt(0,3) done
portInTransition : in@belt(0,0) take

[take]
rule : { portValue(thisPort) } 10 { t }
[first]
rule : 0 100 { t }
[move]
rule : { #Macro(Behind) } 100 { t }
[last]
rule : { send(tally, $seen) } { $seen := $seen + 1; } 100 { #macro(behind) > 0 }
rule : 0 100 { t }
"""
MACROS = "#BeginMacro(behind)\n(0,-1) % the cell to the left\n#EndMacro\n"


@pytest.fixture
def belt(write):
    def write_belt(*edits, macros=MACROS, values="(0,1) = 9\n"):
        text = BELT
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        write("belt.INC", macros)
        write("Belt.val", values)
        return write("belt.ma", text)

    return write_belt


# At 200 the third cell has a 0 of its own, and so queues the 5 beside it for a second time.
COUNTS = [(100, "count", 1), (210, "count", 2), (300, "count", 3), (2210, "count", 4)]


def test_a_model_with_macros_zones_variables_ports_and_a_generator(belt):
    assert simulate(load_ma(belt()), 3000).outputs == COUNTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_an_editor_saved_it_reads_like_a_clean_one(belt, encoding):
    Path(belt()).write_bytes((BELT.upper() + "% é\n").replace("\n", "\r\n").encode(encoding))
    assert simulate(load_ma("belt.ma"), 3000).outputs == COUNTS


def test_the_command_reads_events_and_writes_states(belt, write, devs):
    write("belt.ev", "00:00:01:000 put 2.5\n")
    done = devs(
        "run",
        belt(),
        "--until",
        "00:00:01:200",
        "--events",
        "belt.ev",
        "--state",
        "s.csv",
        "--picture",
        "p.png",
    )
    rows = Path("s.csv").read_text().splitlines()
    assert rows[:3] == ["space,time_ms,cell,value", "belt,0,0;1,9", "belt,10,0;0,5"]
    assert rows[-3:] == ["belt,1010,0;0,2.5", "belt,1110,0;0,0", "belt,1110,0;1,2.5"]
    assert (done.exit_code, Path("p.png").read_bytes()[1:4]) == (0, b"PNG")


def test_a_kind_gets_a_time_in_milliseconds(write):
    text = "[top]\ncomponents : q@Queue\n[q]\nPreparation:00:01:10:005\nrest : 0:0:2 size : 3"
    given = {}
    load_ma(write("q.ma", text), {"queue": lambda name, **keys: given.update(keys) or Atomic(name)})
    assert given == {"preparation": 70_005, "rest": 2000, "size": 3}


def test_a_kind_is_supplied_as_a_python_class(belt, write, devs):
    file = belt(("feed@generator", "feed@Once"), ("distribution : constant\n", ""))
    done = devs("run", file)
    assert (done.exit_code, "belt.ma:4:24: 'once' is an atomic model" in done.stderr) == (2, True)
    text = """
        from devs_kernel import Atomic, Output

        class Once(Atomic):
            out = Output(float)

            def __init__(self, name, value, initial):
                super().__init__(name)
                self.initial = initial
                self.hold_in("waiting", 1000 * value)

            def lambdaf(self):
                self.out.add(self.initial)
    """
    assert " 2210  count" in devs("run", file, "--kind", f"once={write('once.py', text)}").stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ t }\n[first]", "{ t \n[first]", "36:38: the last rule is not complete"),
        ("portValue(thisPort)", "portValeu(1)", "36:10: .* Did you mean 'portvalue'"),
        ("10 { t }", "10 { 1 + 1 }", "36:39: a condition is needed"),
        ("10 { t }", "10 { (0,1) = 1 }", r"36:37: the rule reads the offset \(0,1\)"),
        ("10 { t }", "10 { (0,0)~a = 1 }", "36:42: a neighbour's port"),
        ("rule : 0 100", "rule : [1,2] 100", "38:8: a tuple value"),
        ("$seen + 1", "$sene + 1", "42:42: .*Did you mean 'seen'"),
        ("Macro(Behind)", "Macro(ahead)", "40:10: there is no macro 'ahead'"),
        ("localtransition : move", "localtransition : mov", "26:19: .*Did you mean 'move'"),
        ("dim : (1, 4)", "dim : (9999999,9999999)", "17:7: .*MB are free"),
        ("dim : (1, 4)", "dim : 4", "17:7: cannot read '4'"),
        ("belt(0,0)\ninit", "\ninit", "21:13: the neighbours must include the cell itself"),
        ("in@belt(0,0)\n", "in@belt(0,7)\n", "31:11: .*no cell"),
        ("done@belt count", "dome@belt count", "8:8: belt has no output 'dome'"),
        ("belt.val", "other.val", "23:21: there is no file 'other.val'"),
        ("type : cell", "type : flat", "16:8: `type : flat` is not supported"),
        ("type : cell", "type : cell neighborports : a", "16:13: ports between neighbours"),
        ("components : belt", "components : top belt", "4:14: top contains itself"),
        ("initialvalue : 0", "initialvalue : 0,5", "22:16: .*with a point"),
    ],
)
def test_a_mistake_is_named_by_file_line_and_column(belt, old, new, message):
    with pytest.raises(InputError, match=rf"^belt\.ma:{message}"):
        load_ma(belt((old, new)))


def test_a_mistake_in_another_file_is_named_there(belt, write):
    with pytest.raises(InputError, match=r"^belt\.INC:2:8 \(in the macro used at belt\.ma:40:10\)"):
        load_ma(belt(macros=MACROS.replace("%", "nonsense %")))
    with pytest.raises(InputError, match=r"^Belt\.val:2:9: 'x' is not a number"):
        load_ma(belt(values="a title\n(0,1) = x\n"))
    with pytest.raises(InputError, match=r"^e\.ev:1:14: .*Did you mean 'put'"):
        read_events(write("e.ev", "00:00:01:000 putt 1"), load_ma(belt()))


def test_no_true_rule_names_the_cell_the_time_and_its_neighbours(belt):
    why = r"cell \(0,0\) at t=10: belt\.ma:37:1: no rule is true.*\n.* \(0,-1\)=\?, \(0,0\)=5"
    with pytest.raises(SimulationError, match=why):
        simulate(load_ma(belt(("0 100 { t }", "0 100 { (0,0) = 0 }"))), 100)


@pytest.mark.parametrize(
    "edit",
    [
        ("0 100 { t }", "1 1 { f } 0 100 { not isUndefined((0,0)) and truecount<9}"),
        ("rule : 0 100 { t }\n[move]", "rule : 1 1 { f } a stray note\nrule : 0 100 { t}\n[move]"),
        ("rule : 0 100 { t }\n[move]", "rule : 0 100 { t }\n# a note: 1\n[move]"),
        ("[take]\n", "[take]\nrule : 1 1 { f }\nelse : other\n[other]\n"),
    ],
)
def test_what_trips_cdpp_itself_does_the_natural_thing(belt, edit):
    assert simulate(load_ma(belt(edit, values="(0,1) = 9")), 3000).outputs == COUNTS


def space_of(write, expressions, columns=1):
    """A row for each expression, in which every cell takes its value once."""
    rules = [
        f"rule : {{ {x} }} 1 {{ time = 0 and cellpos(0) = {k} }}" for k, x in enumerate(expressions)
    ]
    text = f"""[top] components : s [s] type : cell dim : ({len(rules)},{columns})
        neighbors : (0,0) initialvalue : -7 localtransition : r
        [r] {" ".join(rules)} {{(0,0)}} 1 {{t}}"""
    return spaces_in(simulate(load_ma(write("s.ma", text)), 1, seed=1).model)["s"].values


@pytest.mark.slow
def test_functions_give_what_mathematics_does(write):
    expected = {
        "trunc(-1.5) + truncUpper(-1.5) * 10 + round(2.5) * 100": 188,
        "remainder(-7, 2) + fractional(-1.25)": -1.25,
        "fact(5) + comb(10, 3) + gcd(12, 18) + lcm(4, 6)": 258,
        "nextPrime(13) * 100 + nth_prime(5)": 1711,
        "logn(8, 2) + root(27, 3) + hip(3, 4) + log(1000)": 14,
        "sec(1) + cosech(1) + acotanh(2)": 1 / math.cos(1) + 1 / math.sinh(1) + math.atanh(0.5),
        "CtoF(100) + KtoC(273) + radToDeg(pi)": 392,
        "if(isPrime(7) and even(4) and odd(-3) and isInt(2), max(1, 2), 0)": 2,
        "ifu(? > 1, 1, 2, 3) + if(? = ?, 10, 0) + if(t or t and 1 = 0, 100, 0)": 13,
        "inf * 2 / inf + 0.1": 1 + float(np.float32(0.1)),
        **dict.fromkeys(["power(-2, 2)", "1 / 0", "ln(0)", "min(?, 1)", "sqrt(-1)"], math.nan),
        "root(1, 0)": math.nan,
    }
    assert space_of(write, expected).ravel() == pytest.approx(list(expected.values()), nan_ok=True)


@pytest.mark.slow
def test_random_functions_have_their_distributions(write):
    expected = {
        "uniform(2, 5)": stats.uniform(2, 3),
        "normal(1, 2)": stats.norm(1, 2),
        "exponential(3)": stats.expon(scale=3),
        "chi(3)": stats.chi2(3),
        "beta(0.5, 2)": stats.beta(0.5, 2),
        "gamma(2, 3)": stats.gamma(3, scale=0.5),
        "f(4, 9)": stats.f(4, 9),
        "poisson(3)": stats.poisson(3),
        "poisson(500)": stats.poisson(500),
        "binomial(1000, 0.25)": stats.binom(1000, 0.25),
    }
    for row, law in zip(space_of(write, expected, 4000), expected.values(), strict=True):
        points = law.ppf(np.linspace(0.02, 0.98, 30))
        assert abs((row[:, None] <= points).mean(0) - law.cdf(points)).max() < 0.03


def test_a_large_value_file_reads_as_its_lines_say(belt):
    values = np.random.default_rng(1).integers(-9, 9, (1, 3000)) / 4
    lines = "".join(f"(0,{k}) = {value}\n" for k, value in enumerate(values[0]))
    for text in (lines, f"a title\n{lines}"):
        top = load_ma(belt(("(1, 4)", "(1,3000)"), values=text))
        assert (spaces_in(top)["belt"].values == values).all()


def test_no_text_of_the_file_reaches_the_generated_source(belt, devs):
    file = belt(*[("seen", "__import__")] * 4, *[("tally", "os.system")] * 2)
    source = devs("run", file, "--source").stdout
    assert "emit(m, 0, " in source
    assert not re.search("import|system|belt", source)


WORDS = (
    "( ) { } [ ] : := ; , . .. @ $ ? - % # 0 -1 1e999 \u0663 (0,0) (1,2,3) [top] rule: link: zone: "
    "else: t and not #macro(behind) #include(belt.ma) #include(.) initialrow:0 initialrowvalue:0 "
    "height: initialmapvalue:belt.val initialvariablesvalue:belt.val"
)
PIECES = st.sampled_from([*WORDS.split(), " ", "\n", "(" * 3000, "9" * 5000])
DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), PIECES), min_size=1, max_size=3)


@settings(max_examples=600)
@given(st.sampled_from(["belt.ma"] * 6 + ["belt.INC", "Belt.val"]), DAMAGE)
def test_a_damaged_file_gives_only_our_own_errors(belt, name, damage):
    belt()
    text = Path(name).read_text(encoding="utf-8")
    for share, length, piece in damage:
        start = int(share * len(text))
        text = text[:start] + piece + text[start + length :]
    Path(name).write_text(text, encoding="utf-8")
    try:
        top = load_ma("belt.ma")
    except InputError as error:
        message = str(error)
    else:
        message = "belt.ma:1:1"
        for space in top.components[0].components if top.components[0].name == "belt" else ():
            code = space._definition.rules.code(space._definition)
            compile(code.generated.source(), "rules", "exec")
    assert re.match(r"\S+:\d+:\d+|\S+: cannot read the file", message)
