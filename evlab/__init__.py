"""evlab: a research workbench for one-way electric carsharing."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from evlab.errors import AuditError, InputError
from evlab.registration import register_environment as _register_environment

if TYPE_CHECKING:
    from evlab import (
        assignment,
        chargers,
        course,
        design,
        fleet,
        operations,
        plots,
        relocation,
        staff,
    )
    from evlab.data import standin
    from evlab.data.city import City
    from evlab.data.reading.read import read
    from evlab.experiments.optimising import optimise
    from evlab.experiments.optimising import optimise as optimize
    from evlab.experiments.sweep import sweep
    from evlab.operations.simulation import simulate
    from evlab.result import Result
    from evlab.scenario.scenario import Scenario
    from evlab.solving import interrupted_result

__all__ = [
    "AuditError",
    "City",
    "InputError",
    "Result",
    "Scenario",
    "assignment",
    "chargers",
    "course",
    "design",
    "fleet",
    "interrupted_result",
    "operations",
    "optimise",
    "optimize",
    "plots",
    "read",
    "relocation",
    "simulate",
    "staff",
    "standin",
    "sweep",
]
STUDIES = ("fleet", "chargers", "relocation", "staff", "assignment", "design")
_HOMES = {
    "City": "evlab.data.city",
    "Result": "evlab.result",
    "Scenario": "evlab.scenario.scenario",
    "interrupted_result": "evlab.solving",
    "optimise": "evlab.experiments.optimising",
    "read": "evlab.data.reading.read",
    "simulate": "evlab.operations",
    "sweep": "evlab.experiments.sweep",
}
_register_environment()


def __getattr__(name: str) -> Any:
    """Import each name on first use: the libraries behind them are slow to load."""
    name = name.replace("optimize", "optimise")
    if name == "__version__":
        return import_module("importlib.metadata").version("evlab")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "standin":
        return import_module("evlab.data.standin")
    if name == "data":  # with its modules, as in evlab.data.travel
        import_module("evlab.data.standin")
        import_module("evlab.data.reading.read")
    if name.startswith("_") or not name.isidentifier() or not find_spec(f"evlab.{name}"):
        raise AttributeError(f"module 'evlab' has no attribute {name!r}")
    return import_module(f"evlab.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
