"""evlab: a research workbench for one-way electric carsharing."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from evlab.data import standin
from evlab.data.city import City
from evlab.data.reading.read import read
from evlab.errors import AuditError, InputError
from evlab.result import Result
from evlab.solving import interrupted_result

if TYPE_CHECKING:
    from evlab import assignment, chargers, design, fleet, plots, relocation, staff
    from evlab.experiments.sweep import sweep

__all__ = [
    "AuditError",
    "City",
    "InputError",
    "Result",
    "assignment",
    "chargers",
    "design",
    "fleet",
    "interrupted_result",
    "plots",
    "read",
    "relocation",
    "staff",
    "standin",
    "sweep",
]
STUDIES = ("fleet", "chargers", "relocation", "staff", "assignment", "design")
__version__ = version("evlab")


def __getattr__(name: str) -> Any:
    """Import the studies and the plots on first use: their libraries are slow to load."""
    if name == "sweep":
        return import_module("evlab.experiments.sweep").sweep
    if name in __all__:
        return import_module(f"evlab.{name}")
    raise AttributeError(f"module 'evlab' has no attribute {name!r}")
