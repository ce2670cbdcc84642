"""`devs run`."""

import sys
from collections.abc import Iterable
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

import click

from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE, is_refusal, reporting
from devs_kernel.cli.options import (
    OutputPath,
    check_outputs,
    json_option,
    output_option,
    repeatable_option,
    report_option,
    set_option,
    time_value,
)
from devs_kernel.cli.output_files import output_files
from devs_kernel.cli.printing import print_json
from devs_kernel.cli.progress import RunProgress
from devs_kernel.cli.run import dynamics, output
from devs_kernel.cli.run.cells import Spaces
from devs_kernel.core.adapters import Adapter, default_engine
from devs_kernel.core.errors import InputError
from devs_kernel.core.seeding import own_globals, self_seeded
from devs_kernel.core.tracebacks import error_message
from devs_kernel.engines.registry import ENGINES
from devs_kernel.engines.simulation import Simulation, checked_seed
from devs_kernel.engines.traces.request import Trace
from devs_kernel.engines.zero_time_loop import MAX_BURST
from devs_kernel.files.writing import is_disk_full, require_writable
from devs_kernel.loading import targets
from devs_kernel.loading.pypdevs_scripts import ending_of
from devs_kernel.pypdevs.errors import reword


@click.command(short_help="Simulate a model and print its results.")
@click.argument("target")
@click.option(
    "--until",
    type=time_value,
    metavar="T",
    help="Run every event at or before T. Without it, run until no event is left. For a CD++ file, "
    "milliseconds or hh:mm:ss:ms. For a Vensim or XMILE file, in place of its final time.",
)
@click.option("--seed", type=int, metavar="N", help="Fix the random draws. Else one is chosen.")
@set_option
@click.option(
    "--engine",
    type=click.Choice(list(ENGINES)),
    help="The default is python; for a PythonPDEVS model of Classic DEVS, classic.",
)
@click.option(
    "--trace",
    type=OutputPath(".csv", ".jsonl", ".txt", or_stream=True),
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Print every transition, or write them to a .csv, .jsonl or .txt file.",
)
@repeatable_option(
    "--only", "COMPONENT", "Trace only this name, path or pattern, such as till or 'shop.till*'."
)
@click.option(
    "--resolution",
    type=time_value,
    metavar="TICK",
    help="Count time in whole ticks, such as 0.001, so that 0.1 + 0.2 meets 0.3.",
)
@click.option(
    "--max-burst",
    type=click.IntRange(1),
    default=MAX_BURST,
    metavar="N",
    help=f"Take more than N steps at one instant for a loop.  [default: {MAX_BURST}]",
)
@click.option("--tables", metavar="DIR", help="Save each table among the results as CSV in DIR.")
@output_option("--state", "F.csv", "Save every change of every cell space.")
@output_option(
    "--picture",
    "FILE",
    "Draw each cell space or stock-and-flow model: .png, .svg or .pdf; .gif animates cells.",
)
@output_option("--csv", "F.csv", "Save the variables of each stock-and-flow model.")
@repeatable_option("--variable", "NAME", "Save and draw only this variable.", name="variables")
@repeatable_option(
    "--data", "FILE", "A table for a Vensim file's data variables; else one beside it is used."
)
@click.option(
    "--method",
    type=click.Choice(["euler"], case_sensitive=False),
    help="Run a Vensim or XMILE file by Euler's method, though it asks for another.",
)
@click.option("--events", metavar="F.ev", help="Read inputs from a CD++ event file.")
@repeatable_option(
    "--kind", "KIND=TARGET", "The Python class for x@KIND in a CD++ file.", name="kinds"
)
@click.option("--source", is_flag=True, help="Print the generated numba code, and run nothing.")
@report_option
@json_option
def run(
    target: str,
    until: float | None,
    seed: int | None,
    settings: tuple[str, ...],
    engine: str | None,
    trace: str | None,
    only: tuple[str, ...],
    tables: str | None,
    state: str | None,
    picture: str | None,
    csv: str | None,
    variables: tuple[str, ...],
    data: tuple[str, ...],
    method: str | None,
    events: str | None,
    kinds: tuple[str, ...],
    source: bool,
    report: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Simulate TARGET and print what each component's results() returns.

    TARGET is file.py, file.py:Name or package.module:Name, where Name is a class or a function
    that returns a model. With no name it is the file's only top-level model. It may be a
    PythonPDEVS model, or a script that sets one up; a CD++ file, F.ma; or a Vensim or XMILE file,
    F.mdl, F.xmile or F.stmx, whose variables --set replaces.

    Ctrl-C ends a run with the results so far.

    \b
    Examples:
      devs run shop.py --until 480 --seed 1 --set rate=0.9
      devs run shop.py --until 10 --trace --only till
      devs run shop.py --until 60 --report shop.html
      devs run models.home_building:HomeBuilding --set first_pass=0.25 --json
      devs run life.ma --until 00:00:05:000 --state life.csv --picture life.gif
      devs run teacup.mdl --set "Room Temperature=60" --csv tea.csv --picture tea.png
    """
    click.get_current_context().with_resource(own_globals())
    # What the model prints must not spoil the JSON, or the generated code.
    aside = redirect_stdout(sys.stderr) if as_json or source else nullcontext()
    with reporting(UNUSABLE, as_json), aside:
        if only and trace is None and report is None:
            raise InputError("--only chooses what to trace. Add --trace or --report.")
        check_outputs(events, *data)
        chosen = checked_seed(seed)
        found = _find(target, until, kinds, method, data, chosen)
        model = found.build(
            settings, seed=chosen, engine=engine, once=True, keep_seeded=self_seeded()
        )
        options |= {"seed": chosen, "engine": engine or default_engine(model)}
        inputs: Iterable[tuple[Any, Any, Any]] = ()
        if events is not None:
            from devs_kernel.cells.cdpp import read_events

            inputs = read_events(events, model)
        histories = dynamics.Histories(model, csv, picture, variables)
        spaces = Spaces(model, state, None if histories.draws else picture)
        check_outputs(events, *data, *histories.sources)
        require_writable(tables and Path(tables, "table.csv"))
        stop = None
        if targets.is_stock_flow(target):
            until = None  # the model ends there by itself, in its own time
        elif until is None and found.experiment:
            until, stop = ending_of(found.experiment, model)
        run_report = None
        if report is not None:
            from devs_kernel.cli.run.report import RunReport  # matplotlib is slow to import

            run_report = RunReport(report, model, until)
    if source:
        with reporting(FAILED, as_json), aside:
            code = output.generated_source(model, chosen)
        return print_json({"source": code}) if as_json else click.echo(code, nl=False)
    with reporting(FAILED, as_json), aside:
        to = sys.stdout if trace == "-" else trace
        request = None if to is None else Trace(to, only, _on_failure=output_files().unsaved)
        request = request if run_report is None else run_report.tracing(request, only)
        outputs = output.Outputs()
        simulation = None
        try:
            simulation = Simulation(model, trace=request, on_output=outputs, **options)
            with simulation, RunProgress(until, bar=trace != "-") as progress:
                for time, port, value in inputs:
                    simulation.inject(port, value, at=time)
                if run_report is not None and trace is None:
                    run_report.record(simulation, until, stop, progress)
                if not progress.interrupted:
                    simulation.run(until, stop=stop, progress=progress)
            result = simulation.result()
            results = result.results
        except BaseException as error:
            if isinstance(error, Exception) and simulation is not None:
                if isinstance(model, Adapter):
                    reword(error)
                if seed is None and not (isinstance(error, InputError) or is_disk_full(error)):
                    error.add_note(f"To repeat this run, add --seed {chosen}")
            if run_report is not None and (simulation is not None or not is_refusal(error)):
                run_report.save_failure(simulation, list(outputs.latest), error_message(error))
            raise
    with reporting(UNUSABLE, as_json):
        if tables is not None:
            output.save_tables(results, Path(tables))
        spaces.save()
        histories.save()
        if run_report is not None:
            run_report.save(result, list(outputs.latest), progress.interrupted)
    if as_json:
        print_json(output.as_json(result, outputs, progress.interrupted))
    else:
        gap = "\n" * (trace == "-")
        click.echo(gap + output.as_text(result, outputs, progress.interrupted))
    if progress.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)


def _find(
    target: str,
    until: float | None,
    kinds: tuple[str, ...],
    method: str | None,
    data: tuple[str, ...],
    seed: int,
) -> targets.Target:
    if kinds and not targets.is_cdpp(target):
        raise InputError("--kind is for a CD++ file, whose name ends in .ma.")
    if targets.is_stock_flow(target):
        return targets.stock_flow_target(target, until, method, data)
    if data or method:
        raise InputError("--data and --method are for a Vensim or XMILE file.")
    return targets.cdpp_target(target, kinds) if kinds else targets.find_target(target, seed)
