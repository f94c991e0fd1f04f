"""Recompute the numbers of the five papers, or check anyone's estimates against a fit."""

from relmodels.audit._estimates import check_estimates
from relmodels.audit._replication import replicate

__all__ = ["check_estimates", "replicate"]
