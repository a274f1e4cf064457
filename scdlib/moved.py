"""Module paths of earlier releases, and where they lead now. An unused path costs nothing."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from inspect import signature
from types import ModuleType
from typing import Any

from scdlib.model.generator import generate
from scdlib.solving import METHODS

# The modules of a package move with it, unless they have a line of their own.
MOVED = {
    "scdlib.analysis": "scdtools.analysis",
    "scdlib.cli": "scdtools.cli",
    "scdlib.core.nearest": "scdtools.exact.closed_form",
    "scdlib.exact": "scdtools.exact",
    "scdlib.files": "scdtools.files",
    "scdlib.files.sheets": "scdtools.sheets",
    "scdlib.home": "scdtools.home",
    "scdlib.kernels": "scdlib.core.kernels",
    "scdlib.kernels.cycles": "scdlib.heuristics.kernels.cycles",
    "scdlib.methods": "scdlib.core",
    "scdlib.methods.constructive": "scdlib.heuristics.constructive",
    "scdlib.methods.entry": "scdlib.solving",
    "scdlib.methods.milp": "scdlib.milp.extensive",
    "scdlib.methods.relaxation": "scdtools.exact.relaxation",
    "scdlib.model.outcomes": "scdtools.reports.outcomes",
    "scdlib.model.siting": "scdlib.model.rules",
    "scdlib.reports": "scdtools.reports",
    "scdlib.study": "scdtools.study",
    "scdlib.sweep": "scdtools.sweep",
}


def new_path(old: str) -> str | None:
    """Where a module is now, or None if it has not moved."""
    if old in MOVED:
        return MOVED[old]
    package, _, module = old.rpartition(".")
    new_package = new_path(package) if package else None
    return f"{new_package}.{module}" if new_package else None


class OldPaths:
    """An import hook, which answers an old path with the module at the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        new = new_path(name)
        found = find_spec(new) if new else None
        if found is None:
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=found.origin, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return OldPackage(spec.name)

    def exec_module(self, stand_in: ModuleType) -> None:
        module = import_module(str(new_path(stand_in.__name__)))
        stand_in.__doc__ = module.__doc__
        if not hasattr(module, "__path__"):  # only a package must keep its old name
            sys.modules[stand_in.__name__] = module


class OldPackage(ModuleType):
    """Stands in for a package, so that its modules too are looked up under their old paths."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(str(new_path(self.__name__))), name)

    def __dir__(self) -> list[str]:
        return dir(import_module(str(new_path(self.__name__))))

    def __getattribute__(self, name: str) -> Any:
        if name == "experiment":
            _define_newer_parameters(sys._getframe(1).f_globals)
        return super().__getattribute__(name)


def _define_newer_parameters(notebook: dict[str, Any]) -> None:
    """Keep released copies of `run_experiment` running, which import `scdlib.study.experiment`.

    They look up every parameter of `generate` and of a method among their own variables. For a
    parameter that is newer than the copy they must find None, which stands for the default.
    """
    if "method_seed" in notebook and "capacity_ratio" in notebook:
        of_methods = [name for method in METHODS.values() for name in method.parameters]
        for name in (*signature(generate).parameters, *of_methods):
            notebook.setdefault(name, None)


def keep_old_paths() -> None:
    sys.meta_path.insert(0, OldPaths())
