"""Wald, profile and bootstrap limits for the parameters and predictions of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from relmodels._types import Array, At, Covariates, Seed
from relmodels.errors import FitError, FitWarning, check_choice, check_level
from relmodels.inference import curves
from relmodels.inference.blocks import take
from relmodels.inference.bootstrap import bootstrap
from relmodels.inference.distribution import conditions
from relmodels.inference.parameters import wald_bounds
from relmodels.inference.problem import Problem
from relmodels.inference.profile import Surface, differentiate

if TYPE_CHECKING:
    from relmodels.inference.fit import Fit

SCALES = ("transformed", "natural")


def _log_cumulative(*args: Any) -> Array:
    return np.log(-curves.log_sf(*args))


# Each curve on a scale where it is unbounded, and the way back.
CURVES: dict[str, tuple[Callable[..., Array], Callable[[Array], Array]]] = {
    "sf": (_log_cumulative, lambda w: np.exp(-np.exp(w))),
    "cdf": (_log_cumulative, lambda w: 0 - np.expm1(-np.exp(w))),
    "pdf": (curves.log_pdf, np.exp),
    "hazard": (curves.log_hazard, np.exp),
    "mrl": (lambda *args: np.log(curves.mrl(*args)), np.exp),
    "quantile": (lambda *args: np.log(curves.quantile(*args)), np.exp),
    "incidence": (lambda *args: logit(curves.incidence(*args)), expit),
}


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


def surface(fit: Fit, problem: Problem) -> Surface:
    others = problem.admit(fit._starts) if fit.boundary or problem.family.multimodal else None
    return Surface(
        problem.derivatives,
        fit._theta,
        fit.loglik,
        fit._maxima.cov[0],
        problem.basis,
        problem.family.constraints,
        others,
    )


def parameter_limits(fit: Fit, request: Request, scale: str) -> pd.DataFrame:
    check_choice("scale", scale, SCALES)
    parameters, theta = fit._parameters, fit._theta
    notes: dict[str, int] = {}
    if request.method == "bootstrap":
        refits, notes = _refits(fit, fit._problem, request)
        limits = _percentiles(np.array([p.value(refits) for p in parameters]).T, request).T
    else:
        limits = np.empty((len(parameters), 2))
        for i, p in enumerate(parameters):
            if p.name in fit._fixed:
                limits[i] = p.value(theta)
            elif request.method == "profile":
                limits[i] = p.from_form(surface(fit, fit._problem).bounds(p.form, request.z))
            elif p.name in fit._undetermined:
                limits[i] = p.link.low, p.link.high
            else:
                limits[i] = np.ravel(wald_bounds(p, theta[None], fit._maxima.cov, request.z, scale))
    table = pd.DataFrame(limits, [p.name for p in parameters], ["lower", "upper"])
    table.attrs.update(notes)
    return table


def prediction(fit: Fit, curve: str, t: Any, at: At, cause: Any, request: Request) -> pd.DataFrame:
    check_choice("curve", curve, CURVES)
    transformed, back = CURVES[curve]
    alone = None if curve == "incidence" else cause
    values, x, shape = fit._grid(t, at, alone, share=curve == "quantile")
    extra = [fit._family.for_cause(x, cause)] if curve == "incidence" else []
    problem = replace(fit._problem, family=fit._family.valid_at(x))

    def quantity(theta: Array, rows: Any = slice(None)) -> Array:
        return transformed(fit._family, theta, values[rows], *(take(c, rows) for c in [x, *extra]))

    def one_row(row: int, theta: Array) -> Array:
        return quantity(theta, [row])[:, 0]

    (centre,), (gradient,) = differentiate(quantity, fit._theta[None])
    limits = np.array([[-np.inf], [np.inf]]).repeat(len(values), axis=1)
    regular = np.isfinite(centre) & np.isfinite(gradient).all(axis=0)
    notes: dict[str, int] = {}
    if request.method == "bootstrap":
        refits, notes = _refits(fit, problem, request)
        parts = np.array_split(refits, min(len(refits), 1 + len(refits) * len(values) // 1000))
        limits = _percentiles(np.vstack([quantity(part) for part in parts]), request)
    elif request.method == "wald":
        half = request.z * np.sqrt(
            np.abs(np.einsum("im,ij,jm->m", gradient, fit._maxima.cov[0], gradient))
        )
        drift = np.einsum("im,ij,jm->m", gradient, fit._maxima.flat[0], gradient)
        usable = regular & (drift < 1e-8) & ((half > 0) | (not fit.boundary))
        limits[:, usable] = (centre + np.outer([-1, 1], half))[:, usable]
    else:
        wanted = {"both": (0, 1), "lower": (0,), "upper": (1,)}[request.side]
        ends = [1 - end if curve == "sf" else end for end in wanted]
        signs, walker = tuple(2 * end - 1 for end in ends), surface(fit, problem)
        for i in np.flatnonzero(regular).tolist():
            limits[ends, i] = walker.bounds(partial(one_row, i), request.z, signs)

    certain = _certain(fit, curve, values) & ~np.isfinite(centre)
    lower, upper = np.sort(back(np.where(certain, centre, limits)), axis=0)
    if request.method == "profile" and curve in ("sf", "cdf") and fit.boundary:
        for i in np.flatnonzero(np.isinf(values) & (centre > 5) & ~certain).tolist():
            share = _immune_limit(walker, fit, take(x, slice(i, i + 1)), request.z)
            lower[i], upper[i] = (0, share) if curve == "sf" else (1 - share, 1)
    floor, ceiling = np.sort(back(np.array([-np.inf, np.inf])))
    table = pd.DataFrame(
        {
            "estimate": back(centre),
            "lower": floor if request.side == "upper" else lower,
            "upper": ceiling if request.side == "lower" else upper,
        },
        index=_labels(fit, values.reshape(shape), "p" if curve == "quantile" else "t", at),
    )
    table.attrs.update(notes)
    return table


def _labels(fit: Fit, values: Array, name: str, at: At) -> pd.Index:
    """The times or shares, preceded by any covariates that differ between rows."""
    frame, shape = conditions(fit._family, at)
    varying = [] if frame is None else [key for key in frame if frame[key].nunique() > 1]
    if frame is None or not varying:
        return pd.Index(values.ravel(), name=name)
    rows = np.broadcast_to(np.arange(len(frame)).reshape(shape), values.shape).ravel()
    columns = [frame[key].to_numpy()[rows] for key in varying]
    return pd.MultiIndex.from_arrays([*columns, values.ravel()], names=[*varying, name])


def _certain(fit: Fit, curve: str, values: Array) -> Array:
    """Where a curve is at the end of its range whatever the parameters are."""
    if curve == "quantile":
        return (values == 0) | (values == 1)
    if curve == "mrl":
        return np.full(len(values), fit._family.has_immune and not fit.boundary)
    at_start = (values == 0) & (curve not in ("pdf", "hazard"))
    return at_start | (np.isinf(values) & (not fit._family.has_immune))


def _immune_limit(walker: Surface, fit: Fit, x: Covariates, z: float) -> float:
    """The largest plausible immune share, when the estimate is none and so has no logarithm."""

    def share(theta: Array) -> Array:
        return np.exp(curves.log_sf(fit._family, theta, np.array([np.inf]), x))[:, 0]

    return min(walker.bounds(share, z, (1,))[0], 1.0)


def _refits(fit: Fit, problem: Problem, request: Request) -> tuple[Array, dict[str, int]]:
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
    return result["theta"][~result["failed"]], notes


def _percentiles(values: Array, request: Request) -> Array:
    """Order statistics, rounded outwards; unlike interpolation, they survive infinities."""
    rank = max(int(request.tail * (len(values) + 1) + 1e-9), 1)
    return np.sort(values, axis=0)[[rank - 1, -rank]]
