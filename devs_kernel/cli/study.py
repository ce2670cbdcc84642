"""`devs study`."""

import os
import re
import sys
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from tempfile import mkdtemp
from textwrap import indent
from typing import Any

import click

from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE, reporting
from devs_kernel.cli.options import (
    PICTURES,
    check_outputs,
    json_option,
    output_option,
    repeatable_option,
    report_option,
    set_option,
    time_value,
)
from devs_kernel.cli.output_files import output_files, save
from devs_kernel.cli.printing import picked, print_json
from devs_kernel.cli.progress import CountProgress
from devs_kernel.core.adapters import default_engine
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.engines.registry import ENGINES
from devs_kernel.files.table import Table
from devs_kernel.files.writing import OutputError
from devs_kernel.loading.settings import parameters_of, read_setting
from devs_kernel.loading.targets import Target, find_target
from devs_kernel.studies.api import alternatives_of
from devs_kernel.studies.design import MAX_ALTERNATIVES, changes_in, in_full
from devs_kernel.studies.estimates import estimate
from devs_kernel.studies.isolation import Isolation
from devs_kernel.studies.orchestrate import Alternative, Options, Orchestrator
from devs_kernel.studies.outcome import Study, label
from devs_kernel.studies.runs import Job
from devs_kernel.studies.summary import estimates

_MOST_FAILURES = 3


@click.command(short_help="Replicate a model, and give each result with its error bars.")
@click.argument("target")
@click.option(
    "--until", type=time_value, metavar="T", help="Else each run goes on to its last event."
)
@click.option("--replications", type=int, default=30, metavar="N", show_default=True)
@click.option("--seed", type=int, metavar="N", help="Else that of the runs in --db, or a new one.")
@set_option
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Try each value; 1..5 is a range. Repeat it for every combination.",
)
@click.option("--one-at-a-time", is_flag=True, help="Change one parameter at a time from the base.")
@click.option(
    "--warm-up", type=time_value, default="0", metavar="T", help="Blocks measure from then on."
)
@repeatable_option(
    "--precision",
    "RESULT=X",
    "Add replications until the interval is within X, or X%, of the mean.",
)
@click.option("--max-replications", type=int, default=100_000, metavar="N", show_default=True)
@click.option("--confidence", type=float, default=0.95, metavar="P", show_default=True)
@click.option(
    "--engine", type=click.Choice(list(ENGINES)), help="Else compiled, if the model can be."
)
@click.option("--resolution", type=time_value, metavar="TICK", help="Count time in whole ticks.")
@click.option("--workers", type=int, metavar="N", help="Else all cores, once a study proves long.")
@click.option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option(
    "--db",
    type=click.Path(dir_okay=False),
    metavar="FILE",
    help="Keep each run there, and resume from it.",
)
@repeatable_option(
    "--show", "NAME", "A result, a component, or all. Else the root's results, if it has any."
)
@output_option("--csv", "F.csv", "Save the estimates.")
@output_option("--runs", "F.csv", "Save a row for each run.")
@output_option("--picture", "FILE", "Draw what is shown: .png, .svg or .pdf.", *PICTURES)
@report_option
@json_option
def study(
    target: str,
    settings: tuple[str, ...],
    vary: tuple[str, ...],
    one_at_a_time: bool,
    precision: tuple[str, ...],
    show: tuple[str, ...],
    csv: str | None,
    runs: str | None,
    picture: str | None,
    report: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run TARGET many times, and give the mean of each result with a confidence interval.

    TARGET is as for `devs run`. All alternatives get the same random numbers, and each is compared
    with the first. The results are the same for any number of workers.

    Ctrl-C ends a study with the runs so far.

    \b
    Examples:
      devs study models/mmc.py --until 5000 --warm-up 500 --vary servers=2..4 --show queue
      devs study models/bridge_queues.py --until 540 --precision panels=0.02 --db runs.sqlite
    """
    interrupted = False
    with reporting(UNUSABLE, as_json), redirect_stdout(sys.stderr):
        if options["workers"] is not None and options["cluster"] is not None:
            raise InputError("give --workers for this machine or --cluster for others, not both.")
        check_outputs(options["db"])
        found = find_target(target)
        alternatives = _alternatives(found, settings, vary, one_at_a_time, options["engine"])
        if options["engine"] is None and _is_classic(alternatives[0]):
            options["engine"] = "classic"
        terms = Options(
            precision=dict(option.partition("=")[::2] for option in precision), **options
        )
        progress = CountProgress("runs", endless=terms.until is None)
        with progress, Orchestrator(terms, progress) as orchestrator:
            try:
                done = orchestrator.run(alternatives)
            except KeyboardInterrupt:
                if not orchestrator.finished:
                    raise
                done, interrupted = orchestrator.so_far(), True
        chosen = [] if "all" in show or not done.names else list(show)
        try:
            done._keys(chosen)
        except InputError as error:  # a mistyped name must not cost the runs
            chosen, show = [], ()
            output_files().unsaved(error)
        own = [] if show else done._own_names()
        text = "" if as_json else _as_text(done, chosen or own, orchestrator, interrupted)
        content = _as_json(done, chosen, interrupted) if as_json else {}
        if csv is not None:
            save(csv, _write, done.table(*chosen))
        if runs is not None:
            save(runs, _write, done.runs(*chosen))
        if picture is not None and done.names:
            from devs_kernel.reports import plot_differences, plot_study

            plot = plot_differences if one_at_a_time else plot_study
            save(picture, plot, done, results=chosen or own)
        if report is not None:
            from devs_kernel.reports.pages.methods import study_page

            page = study_page(done, chosen, tornado=one_at_a_time)
            if interrupted:
                page.note("It was interrupted, so some runs are missing.")
            save(report, page.save)
    if as_json:
        print_json(content)
    else:
        click.echo(text)
    if interrupted or done.failures:
        raise click.exceptions.Exit(INTERRUPTED if interrupted else FAILED)


def _write(table: Table, path: str) -> None:
    """Write a table. If that fails, try the temporary folder, since not all of it is printed."""
    try:
        table.write_csv(path)
    except OutputError as error:
        if error.kept_as is None and (other := _save_elsewhere(table, path)):
            raise OutputError(f"{error} The table is in {other} instead.") from None
        raise


def _save_elsewhere(table: Table, path: str) -> str | None:
    with suppress(OSError):
        other = os.path.join(mkdtemp(prefix="devs-study-"), os.path.basename(path))
        with suppress(OutputError):
            table.write_csv(other)
            return other
        os.rmdir(os.path.dirname(other))
    return None


@dataclass(frozen=True)
class _Built:
    target: Target
    settings: tuple[str, ...]
    engine: str | None

    def __call__(self, seed: int) -> Component:
        return self.target.build(self.settings, seed=seed, engine=self.engine)


def _is_classic(alternative: Alternative) -> bool:
    isolation = Isolation(Job(alternative.make))
    with isolation.session():
        return default_engine(isolation.run(alternative.make, 0)) == "classic"


def _alternatives(
    found: Target,
    settings: tuple[str, ...],
    vary: tuple[str, ...],
    singly: bool,
    engine: str | None,
) -> list[Alternative]:
    """Build the alternatives from `--set` text, so that `devs run --set` can repeat any run."""
    texts = changes_in(dict(map(_listed, vary)), singly)
    if len({option.partition("=")[0] for option in vary}) < len(vary):
        raise InputError("--vary names one parameter twice. Give all its values in one list.")
    if isinstance(found.maker, Component):
        return alternatives_of(found.maker, dict.fromkeys(settings), texts)
    known = parameters_of(found.maker if callable(found.maker) else type(found.maker), found.name)
    fixed = dict(read_setting(known, setting) for setting in settings)
    written = [tuple(f"{key}={text}" for key, text in each.items()) for each in texts]
    changes = [dict(read_setting(known, one, "--vary") for one in each) for each in written]
    return [
        Alternative(varied, fixed | varied, _Built(found, settings + more, engine))
        for varied, more in zip(in_full(changes, fixed, known), written, strict=True)
    ]


def _listed(option: str) -> tuple[str, list[str]]:
    """Split `KEY=A,B,C` into its key and values. A comma within brackets is part of a value."""
    key, _, text = option.partition("=")
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    values: list[str] = []
    for part in filter(None, map(str.strip, parts)):
        ends = re.fullmatch(r"(-?\d{1,18})\.\.(-?\d{1,18})", part)
        span = range(int(ends[1]), int(ends[2]) + 1)[: MAX_ALTERNATIVES + 1] if ends else [part]
        values += map(str, span)
    if not values:
        raise InputError(f"--vary {option}: write KEY=A,B,C or KEY=1..5, with no spaces.")
    return key, values


def _as_json(done: Study, names: list[str], interrupted: bool) -> dict[str, Any]:
    def results(k: int) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for key in done._keys(names):
            values = done._values(key, k)
            found.setdefault(key[0], {})[key[1]] = estimate(values, done.confidence)._asdict()
        return found

    content = picked(done, "model engine seed replications confidence resumed notes")
    content |= {"interrupted": interrupted, "failures": [f._asdict() for f in done.failures]}
    if not done.alternatives[0]:
        return content | {"results": results(0)}
    return content | {
        "alternatives": [
            {"parameters": parameters, "results": results(k)}
            for k, parameters in enumerate(done.alternatives)
        ]
    }


def _as_text(done: Study, names: list[str], orchestrator: Orchestrator, interrupted: bool) -> str:
    count = len(done.alternatives)
    extent = f"{done.replications:,} replications" + f" of {count:,} alternatives" * (count > 1)
    facts = [f"interrupted after {orchestrator.finished:,} runs" if interrupted else extent]
    facts += [f"{done.engine or 'no'} engine", f"seed {done.seed}"]
    facts += [f"{orchestrator.workers} workers"] * (orchestrator.workers > 1)
    facts += [f"{done.resumed:,} runs from the database"] * (done.resumed > 0)
    paragraphs = [f"{done.model}: {', '.join(facts)}", *done.notes]
    if done.names:
        paragraphs.append(str(estimates(done, names)))
        rest = len(done.names) - len(done._keys(names))
        paragraphs[-1] += f"\n{rest:,} more results; --show all, or name a component." * (rest > 0)
    elif not done.failures:
        paragraphs.append("No component's results() gives a number, so there is nothing to show.")
    if done.failures:
        paragraphs.append(f"Failed, and left out: {len(done.failures):,} of the runs.")
    for parameters, seed, error in done.failures[:_MOST_FAILURES]:
        where = f" with {label(parameters)}" if parameters else ""
        paragraphs.append(f"To repeat one: devs run --seed {seed}{where}\n{indent(error, '  ')}")
    return "\n\n".join(paragraphs)
