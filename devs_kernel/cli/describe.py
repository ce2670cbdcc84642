"""`devs describe`."""

import io
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import click

from devs_kernel.cli.failures import FAILED, UNUSABLE, reporting
from devs_kernel.cli.options import (
    check_outputs,
    json_option,
    output_option,
    set_option,
    time_value,
)
from devs_kernel.cli.output_files import save
from devs_kernel.cli.printing import print_json
from devs_kernel.core.errors import InputError, listing
from devs_kernel.core.seeding import own_globals, self_seeded
from devs_kernel.files.writing import is_stream, write_file
from devs_kernel.loading.targets import find_target
from devs_kernel.reports.description.folding import Outline
from devs_kernel.reports.description.formats import Description
from devs_kernel.reports.description.tuples import tuples_of
from devs_kernel.reports.diagrams.couplings import coupling_graph
from devs_kernel.reports.diagrams.dot_mermaid import as_graphviz, as_mermaid
from devs_kernel.reports.diagrams.phases import MAX_TRANSITIONS, PhaseRecorder
from devs_kernel.reports.diagrams.render import require_format, write_diagram

_DOCUMENTS = {"text": str, "markdown": Description.markdown, "latex": Description.latex}
_GRAPHS = {"graphviz": as_graphviz, "mermaid": as_mermaid}
_BY_SUFFIX = {".txt": "text", ".md": "markdown", ".tex": "latex"}
_BY_SUFFIX |= {".dot": "graphviz", ".gv": "graphviz", ".mmd": "mermaid"}


@click.command(short_help="Write a model's formal tuples, and draw its diagrams.")
@click.argument("target")
@click.option(
    "--format",
    "notation",
    type=click.Choice([*_DOCUMENTS, *_GRAPHS], case_sensitive=False),
    help="The tuples as text (the default), Markdown or LaTeX; or the diagram as text.",
)
@output_option("--output -o", "FILE", "Write that to FILE; its ending is the format.")
@output_option(
    "--diagram", "FILE", "Draw the couplings as .svg, .png or .pdf, or write them as .dot or .mmd."
)
@output_option("--phases", "FILE", "Run the model, and draw its phase graphs likewise.")
@click.option("--component", metavar="NAME", help="Describe only this part: its name or its path.")
@click.option("--depth", type=click.IntRange(0), metavar="N", help="Go only N levels down.")
@click.option("--fold/--no-fold", default=True, help="Show a large model's repeated parts once.")
@click.option(
    "--until",
    type=time_value,
    metavar="T",
    help=f"End the run for --phases at T, if that is before {MAX_TRANSITIONS:,} transitions.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="The seed of that run. [default: 0]")
@click.option("--engine", type=click.Choice(["python", "classic"]), help="The engine of that run.")
@set_option
@json_option
def describe(
    target: str,
    notation: str | None,
    output: str | None,
    diagram: str | None,
    phases: str | None,
    component: str | None,
    depth: int | None,
    fold: bool,
    until: float | None,
    seed: int,
    engine: str | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Print the formal tuples of TARGET and of each kind of component in it.

    TARGET is as for `devs run`, and may be a PythonPDEVS model.

    \b
    Examples:
      devs describe shop.py --diagram shop.svg
      devs describe shop.py --output shop.tex
      devs describe shop.py --component till --phases till.png
    """
    files: list[str] = []
    click.get_current_context().with_resource(own_globals())
    # What the model prints must not end up in the document.
    with reporting(UNUSABLE, as_json), redirect_stdout(sys.stderr):
        notation = notation or _notation_of(output)
        if until is not None and phases is None:
            raise InputError("--until ends the run that is made for --phases. Add --phases FILE.")
        for picture in filter(None, (diagram, phases)):
            require_format(picture)
        check_outputs()
        found = find_target(target, seed)
        model = found.build(settings, seed=seed, engine=engine, keep_seeded=self_seeded())
        outline = Outline(model, fold, component)
        description = Description(*tuples_of(outline, depth))
        if notation in _GRAPHS:
            text = _GRAPHS[notation](coupling_graph(outline, depth))
        else:
            text = _DOCUMENTS[notation](description)  # type: ignore[operator]
        if diagram is not None and save(diagram, write_diagram, coupling_graph(outline, depth)):
            files.append(diagram)
        if output is not None and save(output, write_file, text):
            files.insert(0, output)
    if phases is not None:
        with reporting(FAILED, as_json), redirect_stdout(sys.stderr):
            recorder = PhaseRecorder(outline)
            recorder.run(until, seed, engine)
            if save(phases, write_diagram, recorder.graph()):
                files.append(phases)
        if recorder.unfed:
            click.echo(
                f"Nothing was sent to {listing(recorder.unfed)}, which has no type or domain. "
                "Give one, or describe a model in which something is coupled to it.",
                err=True,
            )
    if as_json:
        print_json({**asdict(description), "files": files})
        return
    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # a legacy code page has no δ
        click.echo(text, nl=False)
    if files:
        click.echo(f"Wrote {listing(files)}.", err=True)


def _notation_of(output: str | None) -> str:
    if output is None or (not Path(output).suffix and is_stream(output)):
        return "text"
    if (suffix := Path(output).suffix.lower()) not in _BY_SUFFIX:
        raise InputError(
            f"--output {output}: end the name in one of {listing(list(_BY_SUFFIX))}, or give "
            "--format. For a picture, use --diagram."
        )
    return _BY_SUFFIX[suffix]
