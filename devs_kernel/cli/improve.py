"""`devs improve`."""

import sys
from contextlib import redirect_stdout
from textwrap import fill, indent
from typing import Any

import click

from devs_kernel.cli import options
from devs_kernel.cli.failures import FAILED, INTERRUPTED, UNUSABLE, reporting
from devs_kernel.cli.output_files import save, save_report
from devs_kernel.cli.printing import picked, print_json
from devs_kernel.cli.progress import CountProgress
from devs_kernel.core.errors import InputError, suggest
from devs_kernel.diagnosis import BeliefNetwork, Improvement, Scenario, Trial
from devs_kernel.diagnosis.search import BUDGET, Search, orchestrator_for
from devs_kernel.diagnosis.summary import notable, search_account, side_by_side
from devs_kernel.files.table import Table
from devs_kernel.loading.modules import load_module, split_target
from devs_kernel.loading.settings import arguments_for

_MOST_STEPS = 8
_FILE = click.Path(dir_okay=False)


@click.command(short_help="Diagnose an operation, and look for cheaper and quicker fleets.")
@click.argument("target", required=False)
@click.option("--seed", type=int, metavar="N", help="Else that of the runs in --db, or a new one.")
@options.set_option
@click.option(
    "--db", type=_FILE, metavar="FILE", help="Keep each run there, and reuse those it has."
)
@click.option(
    "--budget", type=int, default=BUDGET, metavar="N", show_default=True, help="Fleets a scenario."
)
@click.option("--no-local-search", is_flag=True, help="Follow only the belief network.")
@click.option("--network", type=_FILE, metavar="F.bif", help="Use this belief network.")
@options.output_option("--save-network", "F.bif", "Write the network, to edit it.")
@options.output_option("--csv", "F.csv", "Save a row for each fleet tried.")
@options.output_option(
    "--picture",
    "FILE",
    "Draw cost against duration, and beside FILE the resources and costs by iteration.",
    *options.PICTURES,
)
@options.report_option
@options.json_option
def improve(
    target: str | None,
    seed: int | None,
    settings: tuple[str, ...],
    db: str | None,
    budget: int,
    no_local_search: bool,
    network: str | None,
    save_network: str | None,
    csv: str | None,
    picture: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Improve each scenario of TARGET, and compare them.

    TARGET is file.py, file.py:name or package.module:name, where name is a Scenario, a list of
    them, or a function that returns either. Ctrl-C ends with the fleets tried so far.

    \b
    Examples:
      devs improve models.earthmoving:scenarios --seed 1 --picture fleets.png
      devs improve --save-network mine.bif
    """
    found: list[Improvement] = []
    interrupted = False
    with reporting(UNUSABLE, as_json), redirect_stdout(sys.stderr):
        if target is None and save_network is None:
            raise InputError("name a TARGET, as in: devs improve models.earthmoving:scenarios")
        options.check_outputs(db, network)
        scenarios = [] if target is None else _scenarios(target, settings)
        beliefs = BeliefNetwork(network)
        if save_network is not None:
            beliefs.save(save_network)
    with reporting(FAILED, as_json), redirect_stdout(sys.stderr):
        for scenario in scenarios:
            progress = CountProgress(f"fleets at most, {scenario.name}")
            with progress, orchestrator_for(scenario, seed, db) as orchestrator:
                search = Search(scenario, orchestrator, beliefs, budget, progress)
                try:
                    search.run(None, not no_local_search)
                except KeyboardInterrupt:
                    if not (found or search.trials):
                        raise
                    interrupted = True
                found += [search.so_far()] if search.trials else []
                seed = orchestrator.seed
            if interrupted:
                break
        _save(found, csv, picture)
        save_report(found, report if found else None)
    if as_json:
        print_json(
            {"seed": seed, "interrupted": interrupted, "scenarios": list(map(_as_json, found))}
        )
    elif found:
        click.echo(
            "\n\n".join([*map(_as_text, found), *[str(side_by_side(found))] * (len(found) > 1)])
        )
    if interrupted:
        raise click.exceptions.Exit(INTERRUPTED)


def _scenarios(target: str, settings: tuple[str, ...]) -> list[Scenario]:
    place, name = split_target(target)
    members = vars(load_module(place))
    own = [k for k, v in members.items() if _are_scenarios(v) or k in ("scenario", "scenarios")]
    if name is None:
        usual = [each for each in ("scenarios", "scenario") if each in members]
        if not own:
            raise InputError(
                f"{place} has no Scenario. Make one, or name a function, as in {place}:f."
            )
        name = (usual or own)[0] if usual or len(own) == 1 else None
    if name is not None and name not in members:
        raise InputError(f"{place} has no {name!r}. {suggest(name, own)}")
    thing: Any = (
        members[name] if name else [members[k] for k in own if isinstance(members[k], Scenario)]
    )
    if callable(thing) and not isinstance(thing, type):
        thing = thing(**arguments_for(thing, str(name), settings))
    elif settings:
        raise InputError("--set gives keywords to a function, but the target is not one.")
    if not _are_scenarios(thing):
        raise InputError(f"{target} must be a Scenario or a list of them, not {thing!r:.60}.")
    return [thing] if isinstance(thing, Scenario) else list(thing)


def _are_scenarios(thing: object) -> bool:
    many = thing if isinstance(thing, list | tuple) and thing else [thing]
    return all(isinstance(each, Scenario) for each in many)


def _save(found: list[Improvement], csv: str | None, picture: str | None) -> None:
    """Save the tables and pictures. With several scenarios, each file name gets a number."""
    parts = [str(k + 1) for k in range(len(found))] if len(found) > 1 else [""] * len(found)
    if csv:
        for each, part in zip(found, parts, strict=True):
            table = each.table()
            pairs = zip(table.rows, each.trials, strict=True)
            rows = ((*row, trial.after, trial.explanation) for row, trial in pairs)
            save(
                options.beside(csv, part),
                Table((*table.columns, "after", "explanation"), rows).write_csv,
            )
    if picture and found:
        from devs_kernel.reports import plot_costs, plot_fronts, plot_resources

        save(picture, plot_fronts, found)
        for each, part in zip(found, parts, strict=True):
            save(options.beside(picture, f"resources{part}"), plot_resources, each)
            save(options.beside(picture, f"costs{part}"), plot_costs, each)


def _as_json(found: Improvement) -> dict[str, Any]:
    def trial(each: Trial) -> dict[str, Any]:
        facts = "number fleet cost duration cost_error found_by after explanation outside_limits"
        return picked(each, facts)

    content = {"name": found.scenario.name, **picked(found, "engine stopped unmet notes")}
    content |= {name: trial(getattr(found, name)) for name in ("start", "cheapest", "shortest")}
    content["cheapest_by_network"] = trial(found.by_network[0])
    for name in ("best", "within_limits", "front", "trials"):
        content[name] = list(map(trial, getattr(found, name)))
    return content


def _as_text(found: Improvement) -> str:
    paragraphs = ["\n".join(search_account(found)), *found.notes, indent(str(notable(found)), "  ")]
    if found.unmet:
        missed = indent("\n".join(found.unmet), "  ")
        paragraphs.append(f"No fleet met all the limits. The nearest misses these:\n{missed}")
    steps = [
        fill(step.explanation, 100, initial_indent=f"{step.number:5}  ", subsequent_indent=" " * 7)
        for step in found.steps_to(found.cheapest)[1:]
    ]
    if len(steps) > _MOST_STEPS + 1:
        steps[_MOST_STEPS // 2 : -_MOST_STEPS // 2] = [
            f"       ... {len(steps) - _MOST_STEPS} more steps; --report or --csv has them all"
        ]
    if steps:
        paragraphs.append("\n".join(["From the start to the cheapest:", *steps]))
    return "\n\n".join(paragraphs)
