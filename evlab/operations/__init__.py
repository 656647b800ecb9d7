"""All six questions on one scenario, with one ledger."""

from evlab.operations.policies.own import Moment
from evlab.operations.simulation import audit, simulate

__all__ = ["Moment", "audit", "simulate"]
