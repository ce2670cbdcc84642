"""The mixin by which a Jupyter notebook displays a model or a result."""

from importlib import import_module


class Displayed:
    """The `reports` package does the drawing, and is imported only when Jupyter asks."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return str(import_module("devs_kernel.reports.pages.api").page_of(self).fragment())
