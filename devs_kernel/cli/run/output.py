"""What `devs run` prints, and the tables that it saves."""

import re
from collections import deque
from pathlib import Path
from textwrap import indent
from typing import Any

import click

from devs_kernel.cli.output_files import save
from devs_kernel.cli.printing import picked, show_results
from devs_kernel.core.bases import Component
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.core.seeding import self_seeded
from devs_kernel.core.time import show_time
from devs_kernel.engines.result import Message, Result
from devs_kernel.engines.simulation import Simulation
from devs_kernel.files.table import Table
from devs_kernel.state.snapshot import describe, snapshot

_OUTPUTS_KEPT, _OUTPUTS_SHOWN = 1000, 10


class Outputs:
    """Keeps only the root's latest outputs, so that a long run does not fill the memory."""

    def __init__(self) -> None:
        self.count = 0
        self.latest: deque[Message] = deque(maxlen=_OUTPUTS_KEPT)

    def __call__(self, message: Message) -> None:
        self.count += 1
        self.latest.append(message)


def generated_source(model: Component, seed: int) -> str:
    """Return the code generated for the cell spaces' rules if any, or for the compiled engine."""
    from devs_kernel.cells import CellSpace
    from devs_kernel.engines.compiled.program import source_of

    hierarchy = Hierarchy(Simulation(model, seed=seed).model)
    spaces = [each for each in hierarchy.atomics if isinstance(each, CellSpace)]
    rules = [each._definition.rules.code(each._definition).generated.source() for each in spaces]
    return "\n\n".join(rules) if rules else source_of(hierarchy)


def save_tables(results: dict[str, dict[str, Any]], folder: Path) -> None:
    taken: set[str] = set()
    for path, values in results.items():
        for name, value in values.items():
            if isinstance(value, Table):
                stem = re.sub(r"[^\w.-]", "_", path if name == "table" else f"{path}.{name}")[-150:]
                while stem.casefold() in taken:
                    stem += "_"
                taken.add(stem.casefold())
                save(folder / f"{stem}.csv", value.write_csv)
    if not taken:
        click.echo("There is no table among the results, so --tables saved nothing.", err=True)


def as_json(result: Result[Any], outputs: Outputs, interrupted: bool) -> dict[str, Any]:
    return {
        **picked(result, "time transitions engine seed"),
        "self_seeded": self_seeded(),
        "interrupted": interrupted,
        "results": result.results,
        "output_count": outputs.count,
        "outputs": list(outputs.latest),
    }


def as_text(result: Result[Any], outputs: Outputs, interrupted: bool) -> str:
    own = " and ".join(self_seeded())
    paragraphs = [
        f"{result.model.name}: {'interrupted at' if interrupted else 'ran to'} "
        f"t={show_time(result.time)}, {result.transitions:,} transitions, "
        f"{result.engine} engine, seed {result.seed}"
        + (f" (not for {own}, which the model seeds itself)" if own else ""),
        show_results(result.results),
    ]
    if outputs.count:
        shown = list(outputs.latest)[-_OUTPUTS_SHOWN:]
        rows = [(time, port, describe(snapshot(value))) for time, port, value in shown]
        which = (
            f", the last {len(shown)} of {outputs.count:,}" if len(shown) < outputs.count else ""
        )
        paragraphs.append(f"outputs{which}\n{indent(str(Table(Message._fields, rows)), '  ')}")
    elif not result.results:
        paragraphs.append("No component defines results(). Add --trace to see what happened.")
    return "\n\n".join(filter(None, paragraphs))
