"""`devs check`."""

from pathlib import Path
from typing import Any

import click

from devs_kernel.cli.failures import UNUSABLE, reporting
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
from devs_kernel.cli.progress import status_line
from devs_kernel.core.errors import InputError
from devs_kernel.engines.simulation import checked_seed

_TIME_LIMIT = 40  # seconds
_BOUNDS = ("ties", "bag", "tick", "ignore", "may_stop", "max_states")
_SHARED = "settings draws domains property_files within engine resolution until timeout".split()


@click.command(short_help="Find a model's faults, and show the smallest scenario for each.")
@click.argument("target")
@click.option("--seed", type=int, metavar="N", help="Fix the search. Else one is chosen.")
@set_option
@repeatable_option(
    "--draw", "KEY=VALUES", "Try a keyword with several values: 1..5, or a,b,c.", name="draws"
)
@repeatable_option(
    "--domain",
    "PORT=VALUES",
    "What to send to an input: 1..6, or open,close, or a type.",
    name="domains",
)
@click.option(
    "--within",
    metavar="MODEL",
    help="Take missing arguments and messages from a run of this coupled model.",
)
@repeatable_option(
    "--properties", "FILE", "Check the properties in this file too.", name="property_files"
)
@click.option("--no-properties", is_flag=True, help="Leave out the model's own properties.")
@click.option("--until", type=time_value, metavar="T", help="End every scenario at T.")
@click.option(
    "--scenarios",
    type=click.IntRange(1),
    default=200,
    metavar="N",
    help="The effort: about this many scenarios a model.  [default: 200]",
)
@click.option(
    "--engine",
    type=click.Choice(["python", "classic"]),
    help="Parallel or Classic DEVS.  [default: python, or as a PythonPDEVS model is written]",
)
@click.option("--resolution", type=time_value, metavar="TICK", help="Count time in whole ticks.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=2.0,
    metavar="SECONDS",
    help="How long one call of a method may take.  [default: 2]",
)
@click.option("--explore", is_flag=True, help="Visit every state of a finite model, for a proof.")
@output_option(
    "--graph",
    "FILE",
    "Explore, and draw the states as .svg, .png, .pdf or .dot.",
    *PICTURES,
    ".dot",
    ".gv",
)
@click.option(
    "--ties",
    type=click.Choice(["all", "together", "apart"]),
    help="Explore simultaneous events together, one at a time, or both ways.  [default: all]",
)
@click.option(
    "--bag",
    type=click.IntRange(1),
    metavar="N",
    help="Explore up to N messages a port at once.  [default: 1]",
)
@click.option("--tick", type=time_value, metavar="T", help="Explore inputs at multiples of T.")
@repeatable_option("--ignore", "VARIABLE", "Explore without this variable, which only keeps count.")
@click.option("--may-stop", is_flag=True, help="Explore without looking for deadlock.")
@click.option(
    "--max-states",
    type=click.IntRange(1),
    metavar="N",
    help="Stop exploring at N states.  [default: 10000]",
)
@click.option(
    "--against",
    metavar="REFERENCE",
    help="Compare outputs with this model's. TARGET may then be a folder of submissions.",
)
@output_option("--csv", "F.csv", "Save a folder's grades here.", name="csv_file")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help=f"For each submission in a folder.  [default: {_TIME_LIMIT}]",
)
@report_option
@json_option
def check(target: str, seed: int | None, as_json: bool, **given: Any) -> None:
    """Search TARGET for faults with inputs aimed at the corner cases of DEVS. Check its properties.

    TARGET is file.py for every model in the file, or file.py:Name or package.module:Name for one.
    It may also be a CD++ file, F.ma.

    Exit status: 0 if no fault was found, 1 if one was, 2 if something could not be checked
    or an exploration stopped at a limit, and 130 after Ctrl-C. Warnings do not change it.

    \b
    Examples:
      devs check shop.py
      devs check shop.py:Server --seed 1 --domain arrive=1..6 --draw capacity=1..4
      devs check models/philosophers.py:Table --explore --graph states.svg
      devs check submissions/ --against solution.py --csv grades.csv
    """
    with reporting(UNUSABLE, as_json), status_line() as show_status:
        exploring = given["explore"] or given["graph"] is not None
        _refuse_misuse(target, given, exploring)
        # The verifier is imported only now, so that --help is quick.
        from devs_kernel.cli.check import actions
        from devs_kernel.verify._internal.discovery.options import Options
        from devs_kernel.verify._internal.explore.bounds import MAX_STATES, Bounds

        shared = {name: given[name] for name in _SHARED}
        options = Options(declared=not given["no_properties"], **shared)
        seed, against = checked_seed(seed), given["against"]
        request = actions.Request(
            target, options, seed, given["scenarios"], given["report"], as_json, show_status
        )
        if against is not None and Path(target).is_dir():
            seconds = given["time_limit"] or _TIME_LIMIT
            status = actions.grade_folder(request, against, seconds, given["csv_file"])
        elif against is not None:
            status = actions.compare_file(request, against)
        elif exploring:
            given |= {"bag": given["bag"] or 1, "max_states": given["max_states"] or MAX_STATES}
            bounds = Bounds(**{name: given[name] for name in _BOUNDS})
            status = actions.explore(request, bounds, given["graph"])
        else:
            status = actions.search(request)
    raise click.exceptions.Exit(status)


def _refuse_misuse(target: str, given: dict[str, Any], exploring: bool) -> None:
    """Refuse options that would have no effect, and output files that cannot be written."""
    for name in _BOUNDS:
        if not exploring and given[name] not in (None, (), False):
            raise InputError(f"--{name.replace('_', '-')} is for exploration. Add --explore.")
    if exploring and (given["against"] is not None or given["draws"]):
        raise InputError("exploration is of one model, so it takes no --against or --draw.")
    if given["against"] is not None and given["property_files"]:
        raise InputError("--against compares outputs only. Check the properties without it.")
    if Path(target).is_dir() and given["against"] is None and not target.isidentifier():
        raise InputError(f"{target} is a folder. Name a .py file, or grade it with --against.")
    for flag, value in (("--csv", given["csv_file"]), ("--time-limit", given["time_limit"])):
        if value is not None and not (given["against"] and Path(target).is_dir()):
            raise InputError(f"{flag} is for a folder of submissions, with --against.")
    check_outputs(given["against"], *given["property_files"])
