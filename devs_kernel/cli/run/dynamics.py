"""The options of `devs run` for stock-and-flow models."""

from collections.abc import Sequence

import click

from devs_kernel.cli.options import PICTURES, beside
from devs_kernel.cli.output_files import save
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError, ModelError
from devs_kernel.core.hierarchy import Hierarchy
from devs_kernel.dynamics import Dynamics
from devs_kernel.files.writing import require_writable


class Histories:
    """Makes the models record what the options ask for, and checks that before the run."""

    def __init__(
        self, root: Component, csv: str | None, picture: str | None, variables: Sequence[str]
    ) -> None:
        self._csv, self._picture, self._chosen = csv, picture, bool(variables)
        self._models: dict[str, Dynamics] = {}
        for note in root.notes if isinstance(root, Dynamics) else ():
            click.echo(f"Note: {note}", err=True)
        if csv or picture:
            hierarchy = Hierarchy(root)
            found = [each for each in hierarchy.atomics if isinstance(each, Dynamics)]
            self._models = {hierarchy.path(each): each for each in found}
        self.draws = bool(picture and self._models)
        if variables and not (csv or picture):
            raise InputError("--variable chooses what to save or draw. Add --csv or --picture.")
        if (csv or variables) and not self._models:
            raise InputError(f"{root.name} has no stock-and-flow model for --csv or --variable.")
        if self.draws:
            require_writable(picture, suffixes=PICTURES)
        self.sources = [file for model in self._models.values() for file in model._system.files()]
        self._record(variables)

    def _record(self, variables: Sequence[str]) -> None:
        """Each model records those of the variables that it has."""
        having = {path: [v for v in variables if _has(m, v)] for path, m in self._models.items()}
        for name in variables:
            if not any(name in names for names in having.values()):
                next(iter(self._models.values()))._system.find(name)  # raises, with a suggestion
        self._models = {k: m for k, m in self._models.items() if having[k] or not variables}
        for path, model in self._models.items():
            if variables or not model._recorded:
                model.record(*having[path])

    def save(self) -> None:
        """With several models, each has files of its own, with its path added."""
        for path, model in self._models.items():
            part = path if len(self._models) > 1 else ""
            history = model.history()
            if self._csv:
                save(beside(self._csv, part), history.write_csv)
            if self._picture:
                from devs_kernel.reports import plot_history

                names = history.columns[1:] if self._chosen else None
                save(
                    beside(self._picture, part), plot_history, history, variables=names, title=path
                )


def _has(model: Dynamics, name: str) -> bool:
    try:
        return bool(model._system.find(name))
    except (InputError, ModelError):
        return False
