"""Runs the benchmarks, prints the ratios and draws them."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import click
from matplotlib.figure import Figure as Picture

from devs_kernel import Table
from experiments.benchmarks.harness import DifferentWork, Figure, Settings

GROUPS = (
    "speed",
    "pypdevs_ring",
    "devstone",
    "scaling",
    "compiled",
    "compiling",
    "cells",
    "dynamics",
    "studies",
    "sites",
    "scheduling",
)


def draw(figures: list[Figure], path: Path) -> None:
    picture = Picture(figsize=(8.5, 1.3 + 0.34 * len(figures)), dpi=120, layout="constrained")
    axes = picture.add_subplot()
    rows = range(len(figures))
    bars = axes.barh(rows, [f.ratio - 1 for f in figures], left=1, height=0.6, color="#0072B2")
    for bar, figure in zip(bars, figures, strict=True):
        end = max(figure.ratio, figure.floor or 1), bar.get_center()[1]
        axes.annotate(f"{figure.ratio:,.1f}", end, (6, 0), textcoords="offset points", va="center")
    floors = [f.floor or float("nan") for f in figures]
    axes.plot(floors, rows, "|", color="#E69F00", markersize=17, mew=2.5, label="target")
    axes.set_yticks(rows, [f"{f.what} / {f.against}" for f in figures])
    axes.set(xscale="log", xlabel="times as fast as the peer", ylim=(len(figures) - 0.4, -0.6))
    axes.set_xlim(min(1, *(f.ratio for f in figures)), 2.5 * max(4, *(f.ratio for f in figures)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.spines[["top", "right"]].set_visible(False)
    picture.legend(frameon=False, loc="outside upper right")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".partial.png")
    picture.savefig(draft)
    draft.replace(path)


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(GROUPS))
@click.option("--quick", is_flag=True, help="One short round, only to see that everything runs.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default="output/benchmarks"
)
def main(groups: tuple[str, ...], quick: bool, out: Path) -> None:
    """Run each workload beside its peers, in turns, best of five. Keep the machine quiet.

    The exit status is 1 if a target is missed. --quick runs are too short to be held to targets.
    """
    if find_spec("simpy") is None:
        raise click.ClickException("the benchmarks need SimPy: pip install simpy")
    settings = Settings(1, 0.01) if quick else Settings()
    figures: list[Figure] = []
    try:
        for group in groups or GROUPS:
            for figure in import_module(f"experiments.benchmarks.{group}").figures(settings):
                figures.append(figure)
                if sys.stderr.isatty():
                    click.echo(f"{figure.what}: {figure.ratio:.2f}", err=True)
    except DifferentWork as error:
        raise click.ClickException(str(error)) from None
    table = Table(
        ("what", "against", "ours", "peer", "ratio", "target", "met"),
        [(*f[:4], round(f.ratio, 2), f.target, "" if quick else f.verdict) for f in figures],
    )
    print(table)
    table.write_csv(out / "ratios.csv")
    if speeds := [figure for figure in figures if figure.ceiling is None and figure.against]:
        draw(speeds, out / "ratios.png")
    print(f"\nSaved in {out}")
    if quick:
        print("These runs were cut short by --quick, so the targets were not checked.")
    elif missed := [figure for figure in figures if not figure.met]:
        lines = (f"\n  {f.what}: {f.ratio:.3g}, and the target is {f.target}" for f in missed)
        raise click.ClickException(f"these targets were missed:{''.join(lines)}")


if __name__ == "__main__":
    main()
