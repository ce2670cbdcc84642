import json
import shutil
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from xdevs.examples.gpt.models import Efp

from devs_kernel import Atomic, Input, Output, closure, simulate
from devs_kernel.reports import describe
from experiments.benchmarks.ring import Ring
from models.mmc import MMc
from models.traffic_light import Junction
from tests.parts import Dice, Ear, Ticker, group

SHOP = """
    from collections import deque
    from devs_kernel import Atomic, Coupled, Input, Output

    class Till(Atomic):
        '''Serves in turn.'''
        arrive = Input(int)
        done = Output(int)

        def __init__(self, name, mean=2.0):
            super().__init__(name)
            print("making a till")
            self.mean = mean
            self.jobs: deque[int] = deque()
            self.served = 0

        def deltext(self, e):
            self.jobs.extend(self.arrive.values)
            self.begin()

        def begin(self):
            self.served += 1
            self.hold_in("busy", self.mean)

        def unused(self):
            pass

    class Shop(Coupled):
        door = Input(int)
        leave = Output(int)

        def __init__(self, name="shop", mean=2.0):
            super().__init__(name)
            first, second = self.add(Till("first", mean)), self.add(Till("second"))
            self.connect(self.door, first.arrive)
            self.connect(first.done, second.arrive, lambda job: job + 1)
            self.connect(second.done, self.leave)

        def select(self, imminent):
            return imminent[-1]
"""

EXPECTED = """\
shop: coupled model
===================

Shop = ⟨X, Y, D, EIC, EOC, IC, select⟩

X, input ports:
    door ∈ int

Y, output ports:
    leave ∈ int

D, components:
    first: Till
    second: Till

EIC, external input couplings:
    shop.door → first.arrive

EOC, external output couplings:
    second.done → shop.leave

IC, internal couplings:
    first.done → second.arrive, with Z = lambda job: job + 1

select, tie-breaking in Classic DEVS (shop.py:38):
    def select(self, imminent):
        return imminent[-1]

shop.first: atomic model
========================

Serves in turn.

Till = ⟨X, Y, S, δint, δext, δcon, λ, ta⟩

These differ only in their parameters: shop.second.

X, input ports:
    arrive ∈ int

Y, output ports:
    done ∈ int

S, state variables:
    phase ∈ {passive, busy}, at first 'passive'
    sigma ∈ [0, ∞], at first inf
    jobs ∈ deque[int], at first []
    served ∈ int, at first 0

Parameters:
    mean = 3.5

δint, internal transition, by default: the model goes passive.

δext, external transition (shop.py:16):
    def deltext(self, e):
        self.jobs.extend(self.arrive.values)
        self.begin()

δcon, confluent transition, by default: the internal transition, then the external one with e = 0.

λ, output, by default: no output.

ta, time advance, by default: sigma.

Which uses (shop.py:20):
    def begin(self):
        self.served += 1
        self.hold_in("busy", self.mean)
"""


def test_the_tuples_as_text(write, devs):
    result = devs("describe", write("shop.py", SHOP), "--set", "mean=3.5")
    assert (result.exit_code, result.stdout) == (0, EXPECTED)


def test_json_and_files(write, devs, folder):
    files = ["shop.tex", "shop.svg", "phases.mmd"]
    options = ["-o", files[0], "--diagram", files[1], "--phases", files[2], "--until", 50]
    shown = json.loads(devs("describe", write("shop.py", SHOP), "--json", *options).stdout)
    shop, till = shown["tuples"]
    assert shop["IC"][0]["pairs"] == [["first.done", "second.arrive"]]
    assert till["functions"]["δext"]["source"].startswith("def deltext")
    assert shown["files"] == files
    starts = [(folder / file).read_text(encoding="utf-8")[:9] for file in files]
    assert starts == ["\\document", "<?xml ver", "flowchart"]


def test_one_component_and_one_level(write, devs):
    write("shop.py", SHOP)
    assert devs("describe", "shop.py", "--component", "second").stdout.startswith("shop.second: at")
    top = devs("describe", "shop.py", "--depth", 0).stdout
    assert "atomic model" not in top
    assert top.endswith("Deeper components are left out.\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--diagram", "shop.jpg"], "must end in .svg, .png or .pdf"),
        (["--output", "shop.svg"], "For a picture, use --diagram"),
        (["--component", "frist"], "Did you mean 'first'?"),
        (["--until", 3], "Add --phases"),
    ],
)
def test_unusable_options(options, message, write, devs, folder):
    result = devs("describe", write("shop.py", SHOP), *options)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert [file.name for file in folder.glob("shop.*")] == ["shop.py"]


def test_a_model_that_fails_while_its_phases_are_watched(write, devs):
    write("shop.py", SHOP.replace('"busy", self.mean', '"busy", -1'))
    result = devs("describe", "shop.py", "--phases", "shop.svg")
    assert (result.exit_code, "time advance is -1" in result.stderr) == (1, True)


def test_a_pythonpdevs_project_is_described_in_its_own_terms(devs, folder):
    shutil.copytree(Path(__file__).parents[1] / "pypdevs" / "clinic", folder, dirs_exist_ok=True)
    printed = devs("describe", "systems/clinic.py", "--phases", "phases.dot").stdout
    for part in (
        "Doctor = ⟨X, Y, S,",
        "state.mode ∈ {IDLE, TREATING}, at first IDLE",
        "state.queue ∈ list, at first []",
        "mu = 7",
        "    def intTransition(self):\n        return DoctorState()",
        "Doctor.patient_out → Cleaner.port0, with Z = lambda patient: number",
        "by default: the first by name",
        "def select(self, imm):",
    ):
        assert part in printed
    assert "stand" not in printed.lower()
    assert "<b>TREATING</b>" in (folder / "phases.dot").read_text(encoding="utf-8")


def test_a_plain_xdevs_model():
    paths = [each.path for each in describe(Efp("efp", 3, 5, 100)).tuples]
    assert paths == ["efp", "efp.ef", "efp.processor", "efp.ef.generator", "efp.ef.transducer"]


def test_describing_leaves_the_model_fresh_yet_shows_what_initialize_sets():
    model = group(Dice("dice"))
    assert "drawn" in [variable.name for variable in describe(model).tuples[1].S]
    assert not hasattr(model.components[0], "drawn")
    assert simulate(model, 5, seed=1).transitions > 0


def test_an_overridden_method_that_is_still_called_is_shown():
    class Slower(Ticker):
        def deltint(self):
            self.period += 1
            super().deltint()

    (slower,) = describe(Slower()).tuples
    assert [helper.name for helper in slower.helpers] == ["Ticker.deltint"]
    assert "period" in [variable.name for variable in slower.S]


def test_a_closure_is_an_atomic_whose_state_is_that_of_its_components():
    (closed,) = describe(closure(Junction())).tuples
    assert {"light.phase", "policeman.sigma"} <= {variable.name for variable in closed.S}
    assert closed.functions["δint"].default is None


def test_a_large_model_is_folded():
    text = str(describe(Ring(1000)))
    assert "s0 … s999: 1,000 \xd7 Station" in text
    assert "s0.hop7 → s7.arrive, s1.hop7 → s8.arrive, …, s999.hop7 → s6.arrive (1,000 coup" in text
    assert len(text.splitlines()) < 100
    assert len(describe(Ring(20), fold=False).tuples[0].IC) == 80


class Hostile(Atomic):
    r"""# <script>*x*</script> \input{x} $5 & 100%_"""

    def lambdaf(self):
        return """
```
\\end{document} é ж
"""


def hostile():
    model = Hostile("a`b<i>_c_")
    model.add_in_port(Input(int, "`"))
    model.add_out_port(Output(int, "]{$"))
    return group(model, Ear(), name="[x](y)")


def test_users_text_stays_text_in_markdown():
    tokens = MarkdownIt().parse(describe(hostile()).markdown())
    inline = [child for token in tokens for child in token.children or ()]
    assert {t.content for t in inline if t.type == "html_inline"} == {"<sub>", "</sub>"}
    assert {t.type for t in inline} == {"text", "code_inline", "html_inline"}
    contents = [token.content for token in inline]
    assert {"[x](y).a`b<i>_c_: atomic model", Hostile.__doc__, "`", "]{$"} <= set(contents)
    assert next(t.content for t in tokens if t.type == "fence").endswith('é ж\n"""\n')


def test_users_text_stays_text_in_latex():
    text = describe(hostile()).latex()
    assert (text.count(r"\end{document}"), text.count(r"\input")) == (1, 0)
    assert r"\textbackslash{}input\{x\} \$5 \& 100\%\_" in text
    assert r"é\ {[U+0436]}" in text
    assert r"$\langle X, Y, S, \delta _{\mathrm{int}}" in text


@pytest.mark.parametrize("make", [Junction, MMc])
def test_the_three_notations_hold_the_same_sections(make):
    description = describe(make())
    counts = {
        str(description).count(" model\n="),
        description.markdown().count("## "),
        description.latex().count(r"\subsection*"),
    }
    assert counts == {1 + len(make().components)}
