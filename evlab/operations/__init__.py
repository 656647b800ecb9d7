"""All six questions on one scenario, with one ledger."""

from importlib import import_module
from types import ModuleType

from evlab.operations.policies.own import Moment
from evlab.operations.simulation import audit, simulate

__all__ = ["Moment", "audit", "simulate"]


def __getattr__(name: str) -> ModuleType:
    """Import `environment` on first use, as it needs Gymnasium, which is optional."""
    if name != "environment":
        raise AttributeError(f"module 'evlab.operations' has no attribute {name!r}")
    return import_module("evlab.operations.environment")
