"""Wald, profile and bootstrap limits for the parameters of a fit."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relmodels._types import Array, Seed
from relmodels.errors import FitError, FitWarning, check_choice, check_level, check_replicates
from relmodels.inference.bootstrap import bootstrap
from relmodels.inference.parameters import wald_bounds
from relmodels.inference.problem import Problem
from relmodels.inference.profile import Surface

if TYPE_CHECKING:
    from relmodels.inference.fit import Fit

SCALES = ("transformed", "natural")


@dataclass(frozen=True)
class Request:
    """The options of an interval."""

    level: float
    method: str
    side: str
    replicates: int
    seed: Seed
    n_jobs: int

    def __post_init__(self) -> None:
        check_level(self.level)
        check_choice("method", self.method, ["wald", "profile", "bootstrap"])
        check_choice("side", self.side, ["both", "lower", "upper"])
        if self.tail >= 0.5:
            raise ValueError("A one-sided bound needs a level above 0.5.")

    @property
    def tail(self) -> float:
        return (1 - self.level) / (2 if self.side == "both" else 1)

    @property
    def z(self) -> float:
        return float(-ndtri(self.tail))


def surface(fit: Fit, problem: Problem, z: float) -> Surface:
    others = problem.admit(fit._starts) if fit.boundary or problem.family.multimodal else None
    return Surface(
        problem.derivatives,
        fit._theta,
        fit.loglik,
        fit._maxima.cov[0],
        z,
        problem.basis,
        problem.family.constraints,
        others,
    )


def parameter_limits(fit: Fit, request: Request, scale: str) -> pd.DataFrame:
    check_choice("scale", scale, SCALES)
    parameters, theta = fit._parameters, fit._theta
    notes: dict[str, int] = {}
    if request.method == "bootstrap":
        resampled, notes = refits(fit, fit._problem, request)
        values = [p.limiting_value(resampled["theta"], resampled["escape"]) for p in parameters]
        limits = percentiles(np.array(values).T, request).T
    else:
        limits = np.empty((len(parameters), 2))
        for i, p in enumerate(parameters):
            if p.name in fit._fixed:
                limits[i] = p.value(theta)
            elif request.method == "profile":
                walker = surface(fit, fit._problem, request.z)
                limits[i] = [p.from_form(walker.extreme(p.form, sign).value) for sign in (-1, 1)]
            elif p.name in fit._undetermined:
                limits[i] = p.link.low, p.link.high
            else:
                limits[i] = np.ravel(wald_bounds(p, theta[None], fit._maxima.cov, request.z, scale))
    table = pd.DataFrame(limits, [p.name for p in parameters], ["lower", "upper"])
    table.attrs.update(notes)
    return table


def refits(fit: Fit, problem: Problem, request: Request) -> tuple[dict[str, Array], dict[str, int]]:
    """The bootstrap refits that have an estimate, and a count of those that do not."""
    check_replicates(request.replicates, request.tail)
    if fit.boundary:
        warnings.warn(
            'The bootstrap can be far too narrow at a boundary. Prefer method="profile".',
            FitWarning,
            stacklevel=5,
        )
    starts = fit._theta[None]
    if len(fit._starts) > 1 or fit.boundary:
        starts = np.vstack([starts, problem.admit(fit._starts)])
    result = bootstrap(problem, fit.data, starts, request.replicates, request.seed, request.n_jobs)
    failed = int(result["failed"].sum())
    if failed == request.replicates:
        raise FitError('No resample has a finite estimate. Use method="profile".')
    if failed:
        warnings.warn(
            f"{failed} of {request.replicates} bootstrap refits have no finite estimate. "
            "The limits rest on the others, and may be too narrow.",
            FitWarning,
            stacklevel=5,
        )
    notes = {"replicates": request.replicates, "failed_refits": failed}
    return {key: values[~result["failed"]] for key, values in result.items()}, notes


def percentiles(values: Array, request: Request) -> Array:
    """Order statistics, rounded outwards; unlike interpolation, they survive infinities."""
    rank = max(int(request.tail * (len(values) + 1) + 1e-9), 1)
    return np.sort(values, axis=0)[[rank - 1, -rank]]
