"""Makes `import pypdevs` import this package."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from devs_kernel.core.errors import listing

ON_PATH = str(Path(__file__).with_name("on_path"))

_MODULES = "DEVS simulator minimal infinity util randomGenerator accurate_time tracers".split()
_TRACERS = "tracerBase tracerVerbose tracerXML".split()
_OFFERED = {"pypdevs", *(f"pypdevs.{name}" for name in _MODULES)}
_OFFERED |= {f"pypdevs.tracers.{name}" for name in _TRACERS}


class _Alias:
    """A finder and loader. Both names give one module object, so there is one `AtomicDEVS`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in _OFFERED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name.startswith("pypdevs."):
            raise ModuleNotFoundError(
                f"No module named {name!r}. devs-kernel offers these modules of PythonPDEVS: "
                f"{listing(_MODULES)}.",
                name=name,
            )
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"devs_kernel.{module.__name__}")


_ALIAS = _Alias()


def install() -> None:
    """Make `import pypdevs` give this adapter, even where a copy of PythonPDEVS is installed."""
    if ON_PATH not in sys.path:
        sys.path.append(ON_PATH)
    if _ALIAS not in sys.meta_path:
        sys.meta_path.insert(0, _ALIAS)
        for name in [name for name in sys.modules if name.partition(".")[0] == "pypdevs"]:
            del sys.modules[name]
