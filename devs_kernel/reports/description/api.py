"""The Python interface to `devs describe`. Each function also takes PythonPDEVS models."""

from typing import Any

from matplotlib.figure import Figure

from devs_kernel.files.writing import FilePath
from devs_kernel.reports.description.folding import Outline
from devs_kernel.reports.description.formats import Description
from devs_kernel.reports.description.tuples import tuples_of
from devs_kernel.reports.diagrams.couplings import coupling_graph
from devs_kernel.reports.diagrams.phases import PhaseRecorder
from devs_kernel.reports.diagrams.render import draw


def describe(model: Any, *, depth: int | None = None, fold: bool = True) -> Description:
    """Return the formal tuples. Print the result, or call its `markdown()` or `latex()`."""
    return Description(*tuples_of(Outline(model, fold), depth))


def plot_couplings(
    model: Any, path: FilePath | None = None, *, depth: int | None = None, fold: bool = True
) -> Figure:
    """Draw the coupling diagram, showing the inside of `depth` levels of coupled models."""
    return draw(coupling_graph(Outline(model, fold), depth), path)


def plot_phases(
    model: Any, path: FilePath | None = None, *, until: float | None = None, seed: int = 0
) -> Figure:
    """Simulate a fresh model, and draw the changes of phase that each atomic class made."""
    recorder = PhaseRecorder(Outline(model))
    recorder.run(until, seed, None)
    return draw(recorder.graph(), path)
