"""Makes a component of a few lines of code, with attributes of many sorts for them to use."""

import runpy
import textwrap

from devs_kernel import Atomic, Input, Output
from tests.compiler.random_programs.comparison import HEAD

_FILE = """{head}
import decimal, fractions, functools, logging, random, types, typing
from dataclasses import InitVar
{above}

def build(self):
    self.n, self.x, self.flag, self.word, self.out = 3, 2.5, True, "a", []
    self.ints, self.keys, self.table = [5, 3, 4, 1], {{1, 2, 3}}, {{1: 2, 3: 4}}
    self.mixed, self.nans, self.queue = [1, 2.5, 3.0], [math.nan, 1.0], deque([1, 2])
    self.vector, self.grid, self.tiny = np.arange(3.0), np.ones((2, 2)), np.ones(2, np.int8)
    self.job = Job(1)
{state}

def deltint(self):
{body}
    self.passivate()
"""


class Snippet(Atomic):
    inp = Input(int)
    outp = Output(int)


def class_of(folder, code):
    """The parts of `code`, between lines of ---, are the module, more state and the transition."""
    *_, above, state, body = "", "", *textwrap.dedent(code).strip("\n").split("---\n")
    state, body = (textwrap.indent(part, "    ") for part in (state, body))
    path = folder / f"snippet_{len(list(folder.iterdir()))}.py"
    path.write_text(_FILE.format(head=HEAD, above=above, state=state, body=body))
    names = runpy.run_path(str(path))

    def start(self):
        Snippet.__init__(self, "snippet")
        self.sigma = 1
        names["build"](self)

    return type("Snippet", (Snippet,), {"__init__": start, "deltint": names["deltint"]})
