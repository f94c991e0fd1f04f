"""Wald, profile and bootstrap limits for the curves of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from relmodels._types import Array, At, Covariates
from relmodels.errors import check_choice
from relmodels.inference import curves
from relmodels.inference.blocks import take
from relmodels.inference.distribution import conditions
from relmodels.inference.intervals import Request, percentiles, refits, surface
from relmodels.inference.profile import Extreme, Quantity, Surface, differentiate

if TYPE_CHECKING:
    from relmodels.inference.fit import Fit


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


def prediction(fit: Fit, curve: str, t: Any, at: At, cause: Any, request: Request) -> pd.DataFrame:
    check_choice("curve", curve, CURVES)
    transformed, back = CURVES[curve]
    alone = None if curve == "incidence" else cause
    values, x, shape = fit._grid(t, at, alone, share=curve == "quantile")
    extra = [fit._family.for_cause(x, cause)] if curve == "incidence" else []
    problem = replace(fit._problem, family=fit._family.valid_at(x))

    def quantity(theta: Array, rows: Any = slice(None)) -> Array:
        return transformed(fit._family, theta, values[rows], *(take(c, rows) for c in [x, *extra]))

    (centre,), (gradient,) = differentiate(quantity, fit._theta[None])
    limits = np.array([[-np.inf], [np.inf]]).repeat(len(values), axis=1)
    certain = _certain(fit, curve, values) & ~np.isfinite(centre)
    notes: dict[str, int] = {}
    if request.method == "bootstrap":
        resampled, notes = refits(fit, problem, request)
        pieces = min(request.replicates, 1 + request.replicates * len(values) // 1000)
        parts = [part for part in np.array_split(resampled["theta"], pieces) if len(part)]
        limits = percentiles(np.vstack([quantity(part) for part in parts]), request)
    elif request.method == "wald":
        variance, drift = (
            np.einsum("im,ij,jm->m", gradient, matrix[0], gradient)
            for matrix in (fit._maxima.cov, fit._maxima.flat)
        )
        usable = np.isfinite(centre + variance) & (drift < 1e-8)
        usable &= (variance > 0) | (not fit.boundary)
        half = request.z * np.sqrt(np.abs(variance))
        limits[:, usable] = (centre + np.outer([-1, 1], half))[:, usable]
    else:
        walker = surface(fit, problem, request.z)
        wanted = {"both": [0, 1], "lower": [0], "upper": [1]}[request.side]
        for row in np.flatnonzero(~certain).tolist():
            rows = slice(row, row + 1)
            one = partial(_first, partial(quantity, rows=rows))
            for end in (1 - end if curve == "sf" else end for end in wanted):
                profile = _Profile(fit, walker, take(x, rows))
                limits[end, row] = profile.limit(curve, values[row], one, 2 * end - 1)

    lower, upper = np.sort(back(np.where(certain, centre, limits)), axis=0)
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


def _first(quantity: Quantity, theta: Array) -> Array:
    return quantity(theta)[:, 0]


class _Profile:
    """Profile limits at one condition, where a curve may be infinite at some plausible points.

    No walk can step to or from infinity. So we look at the plausible point with the lightest or
    heaviest tail: whether a quantile or a mean can be finite, or infinite, is decided there.
    """

    def __init__(self, fit: Fit, walker: Surface, x: Covariates) -> None:
        self.family, self.walker, self.x = fit._family, walker, x

    def limit(self, curve: str, t: float, quantity: Quantity, sign: int) -> float:
        def at(theta: Array) -> float:
            return float(quantity(theta[None])[0])

        origin = self.walker.theta
        if curve in ("sf", "cdf") and t == np.inf:
            return self._tail(sign).value
        if curve in ("quantile", "mrl") and self.family.long_tailed:
            if sign > 0 and np.inf in (at(origin), at(self._tail(-1).theta)):
                return np.inf
            if at(origin) == np.inf and at(origin := self._tail(1).theta) == np.inf:
                return np.inf
        if not np.isfinite(at(origin)):
            return sign * np.inf
        found = self.walker.extreme(quantity, sign, origin).value
        # A walk that went this far in the logarithm was stopped by overflow.
        return (
            sign * np.inf
            if curve in ("quantile", "mrl") and abs(found - at(origin)) > 100
            else found
        )

    def _tail(self, sign: int) -> Extreme:
        """The extreme of the log cumulative hazard at the end of time."""
        end = np.array([np.inf if self.family.has_immune else 1e300])

        def height(theta: Array) -> Array:
            return _log_cumulative(self.family, theta, end, self.x)[:, 0]

        if not self.family.has_immune or height(self.walker.theta[None])[0] < 5:
            return self.walker.extreme(height, sign)
        if sign > 0:  # none is immune already
            return Extreme(np.inf, self.walker.theta)
        share, theta = self.walker.extreme(lambda theta: np.exp(-np.exp(height(theta))), 1)
        return Extreme(np.log(-np.log(min(share, 1))), theta)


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
