"""Runs models and scripts that were written for PythonPDEVS, on our engines.

`install()` makes this package importable as `pypdevs`. The modules with PythonPDEVS' names offer
its interface. `adapt` gives each of its models an adapter, which is one of our components.
"""

from devs_kernel.pypdevs.hierarchy import adapt
from devs_kernel.pypdevs.importing import install

__all__ = ["adapt", "install"]
