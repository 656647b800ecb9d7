"""evlab: a research workbench for one-way electric carsharing."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from evlab.data import standin
from evlab.data.city import City
from evlab.data.reading.read import read
from evlab.errors import AuditError, InputError
from evlab.result import Result
from evlab.scenario.scenario import Scenario
from evlab.solving import interrupted_result

if TYPE_CHECKING:
    from evlab import assignment, chargers, design, fleet, operations, plots, relocation, staff
    from evlab.experiments.optimising import optimise
    from evlab.experiments.optimising import optimise as optimize
    from evlab.experiments.sweep import sweep
    from evlab.operations.simulation import simulate

__all__ = [
    "AuditError",
    "City",
    "InputError",
    "Result",
    "Scenario",
    "assignment",
    "chargers",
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
_FUNCTIONS = {
    "sweep": "evlab.experiments.sweep",
    "simulate": "evlab.operations",
    "optimise": "evlab.experiments.optimising",
}
__version__ = version("evlab")


def __getattr__(name: str) -> Any:
    """Import the studies and the plots on first use: their libraries are slow to load."""
    name = name.replace("optimize", "optimise")
    if name in _FUNCTIONS:
        return getattr(import_module(_FUNCTIONS[name]), name)
    if name in __all__:
        return import_module(f"evlab.{name}")
    raise AttributeError(f"module 'evlab' has no attribute {name!r}")
