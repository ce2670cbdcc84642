"""The options of `devs run` for cell spaces and CD++ files.

`cells` is imported only when one of them is given, so that other runs start quickly.
"""

from pathlib import Path

from devs_kernel.cli.options import PICTURES, beside
from devs_kernel.cli.output_files import save
from devs_kernel.core.bases import Component
from devs_kernel.core.errors import InputError
from devs_kernel.files.writing import require_writable

_MOVING = (".gif", ".html")


class Spaces:
    """Makes the cell spaces record what the options ask for, and checks that before the run."""

    def __init__(self, root: Component, state: str | None, picture: str | None) -> None:
        self._root, self._state, self._picture = root, state, picture
        self._moves = str(picture).lower().endswith(_MOVING)
        if not (state or picture):
            return
        from devs_kernel.cells import CellSpace
        from devs_kernel.cells.cdpp.logs import spaces_in

        self._spaces = spaces_in(self._root)
        require_writable(self._picture, suffixes=PICTURES + _MOVING)
        for space in self._spaces.values():
            if isinstance(space, CellSpace):
                space._keeps_history |= bool(self._state) or self._moves or len(space.shape) == 1
            elif self._picture or space._history is None:
                raise InputError(f"{space.name} is expanded. Run the space itself for this.")

    def save(self) -> None:
        if self._state:
            from devs_kernel.cells.cdpp import write_states

            save(self._state, write_states, self._root)
        if self._picture:
            self._draw(self._picture)

    def _draw(self, picture: str) -> None:
        """Draw all sites in one picture, and each other space in a picture of its own."""
        from devs_kernel.cells import CellSpace
        from devs_kernel.reports import animate_cells, animate_sites, plot_cells, plot_conflicts
        from devs_kernel.sites import Site

        others = {name: s for name, s in self._spaces.items() if not isinstance(s.parent, Site)}
        if len(others) < len(self._spaces):
            save(Path(picture), animate_sites if self._moves else plot_conflicts, self._root)
        for name, space in others.items():
            assert isinstance(space, CellSpace)
            path = beside(picture, name if len(self._spaces) > 1 else "")
            save(path, animate_cells if self._moves else plot_cells, space)
