"""Joint confidence regions, and the simultaneous bounds that follow from them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtri

from relmodels._types import Array, Params, Seed
from relmodels.data.columns import listing
from relmodels.errors import FitError, check_choice, check_level
from relmodels.inference.distribution import quietly
from relmodels.inference.intervals import SCALES, surface
from relmodels.inference.newton import Derivatives
from relmodels.inference.parameters import IDENTITY, Link, as_mapping, equations
from relmodels.inference.profile import Surface
from relmodels.inference.study import run_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from relmodels.inference.fit import Fit


def build_region(
    fit: Fit, level: float, method: str, scale: str, replicates: int, seed: Seed
) -> Region:
    check_level(level)
    check_choice("method", method, ["wald", "likelihood", "exact"])
    check_choice("scale", scale, SCALES)
    if not fit.n_params:
        raise ValueError("Every parameter is fixed, so there is no region.")
    threshold = float(chdtri(fit.n_params, 1 - level))
    if method == "exact":
        if not fit._family.pivotal or fit.data._scheme is None or fit._fixed:
            raise ValueError(
                "The exact region needs an InverseWeibull fit, with no parameter fixed, to data "
                'from a ProgressiveScheme. Use method="likelihood".'
            )
        # The likelihood ratio is a pivot, so any true values give the same threshold.
        truth = {p.name: 1.0 for p in fit._family.parameters}
        study = run_study(
            fit.model, truth, fit.data._scheme, replicates=replicates, seed=seed, progress=False
        )
        threshold = float(study.statistics["likelihood"].quantile(level))
    if method != "wald":
        return _Contour(fit, level, method, threshold, "transformed")
    if fit.boundary:
        raise ValueError('A Wald region needs a maximum inside the space. Use method="likelihood".')
    return _Ellipse(fit, level, method, threshold, scale)


class Region(ABC):
    """A joint confidence region, as returned by ``fit.region()``.

    Attributes
    ----------
    level : float
    method : str
        As requested.
    threshold : float
        The region's edge, on the chi-square scale.

    Examples
    --------
    >>> fit = rm.InverseWeibull().fit(rm.Lifetimes(time=[2, 3, 5, 7, 8, 11]))
    >>> region = fit.region(method="likelihood")
    >>> region.contains({"alpha": 8, "beta": 1.5}), round(region.threshold, 2)
    (True, 5.99)
    >>> region.bounds(lambda params: params["beta"]).round(2)
       estimate  lower  upper
    0      1.76   0.68   3.38
    """

    def __init__(self, fit: Fit, level: float, method: str, threshold: float, scale: str) -> None:
        self.level, self.method, self.threshold = level, method, threshold
        self._fit, self._estimate = fit, fit.params
        self._links: dict[str, Link] = {
            p.name: IDENTITY if scale == "natural" else p.link
            for p in fit._parameters
            if p.name not in fit._fixed
        }

    @quietly
    def contains(self, params: Params) -> bool:
        """Whether the point lies in the region. Fixed parameters may be left out."""
        given = as_mapping(params)
        values = self._estimate[self._fit._fixed].to_dict() | given
        if set(values) != set(self._estimate.index):
            raise ValueError(f"Give values for exactly {listing(self._links)}.")
        held = all(np.isclose(values[n], self._estimate[n], atol=0) for n in self._fit._fixed)
        try:
            equations(self._fit._family.parameters, values)
        except ValueError:  # out of range
            return False
        return held and bool(self._statistic(values) <= self.threshold)

    @quietly
    def bounds(self, function: Callable[[pd.Series], Any]) -> pd.DataFrame:
        """The least and greatest values of ``function(params)`` over the region.

        The function may return an array, such as a whole survival curve. All bounds from one
        region hold together, with at least its confidence. The result has a row for each
        value, and columns ``estimate``, ``lower`` and ``upper``.
        """
        walker, to_params = self._surface()
        estimate = np.ravel(function(self._estimate.copy())).astype(float)
        names, z = self._estimate.index, np.sqrt(self.threshold)

        def component(points: Array, i: int) -> Array:
            values = np.full(len(points), np.nan)
            for row, params in enumerate(to_params(points)):
                if self._in_range(params):
                    values[row] = np.ravel(function(pd.Series(params, names)))[i]
            return values

        limits = [
            walker.bounds(lambda points, i=i: component(points, i), z)  # type: ignore[misc]
            if np.isfinite(value)
            else [-np.inf, np.inf]
            for i, value in enumerate(estimate)
        ]
        return pd.DataFrame(
            np.column_stack([estimate, limits]), columns=["estimate", "lower", "upper"]
        )

    @quietly
    def outline(self, params: Sequence[str] | None = None) -> pd.DataFrame:
        """Points around the region's shadow on two parameters, by default the first two free."""
        pair = list(self._links)[:2] if params is None else list(params)
        if len(set(pair)) != 2 or not set(pair) <= set(self._links) - set(self._fit._undetermined):
            raise ValueError(
                f"Name two parameters with standard errors, of {listing(self._links)}."
            )
        centre, cov = self._linked(pair)
        angles = np.linspace(0, 2 * np.pi, 73)
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(cov).T
        points = centre + rays * np.array([[self._radius(pair, centre, ray)] for ray in rays])
        return pd.DataFrame({n: self._links[n].inverse(points[:, i]) for i, n in enumerate(pair)})

    def plot(
        self, ax: Axes | None = None, *, params: Sequence[str] | None = None, **style: Any
    ) -> Axes:
        """Draw the :meth:`outline` and the estimate. `style` goes to ``Axes.plot``."""
        from relmodels.plots import plot_region

        style.setdefault("label", f"{100 * self.level:g}% {self.method.replace('wald', 'Wald')}")
        return plot_region(self.outline(params), self._estimate, ax, style)

    def _linked(self, names: list[str]) -> tuple[Array, Array]:
        """The estimate and its covariance, on the region's scale."""
        slopes = np.array([self._links[n].slope(self._estimate[n]) for n in names])
        centre = np.array([self._links[n].forward(self._estimate[n]) for n in names])
        return centre, self._fit.cov().loc[names, names].to_numpy() / np.outer(slopes, slopes)

    def _in_range(self, values: Array) -> bool:
        pairs = zip(self._fit._parameters, values, strict=True)
        return all(
            p.link.low < v < p.link.high or (p.link.high == 1 and v in (0, 1)) for p, v in pairs
        )

    @abstractmethod
    def _statistic(self, values: dict[str, float]) -> float: ...

    @abstractmethod
    def _surface(self) -> tuple[Surface, Callable[[Array], Array]]:
        """A surface with the region as a contour, and the parameters at its points."""

    @abstractmethod
    def _radius(self, pair: list[str], centre: Array, ray: Array) -> float: ...

    def __repr__(self) -> str:
        return f"<Region: {100 * self.level:g}% {self.method}, threshold {self.threshold:.3f}>"


class _Ellipse(Region):
    def _axes(self) -> tuple[Array, Array, Array]:
        """The centre, standard errors and principal axes. Weights that sum to 1 lose an axis."""
        centre, cov = self._linked(list(self._links))
        errors = np.sqrt(np.diag(cov))
        variance, axes = np.linalg.eigh(cov / np.outer(errors, errors))
        return centre, errors, (axes * np.sqrt(np.abs(variance)))[:, -self._fit.n_params :]

    def _statistic(self, values: dict[str, float]) -> float:
        self._fit._family.theta_of(values)
        centre, errors, axes = self._axes()
        point = np.array([link.forward(values[name]) for name, link in self._links.items()])
        return float(np.sum((np.linalg.pinv(axes) @ ((point - centre) / errors)) ** 2))

    def _surface(self) -> tuple[Surface, Callable[[Array], Array]]:
        centre, errors, axes = self._axes()
        size, free = axes.shape[1], self._estimate.index.get_indexer(list(self._links))
        shares = [i for i, p in enumerate(self._fit._parameters) if p.plain and p.link.high == 1]

        def complete(linked: Array) -> Array:
            values = np.tile(self._estimate.to_numpy(), (len(linked), 1))
            for column, link, part in zip(free, self._links.values(), linked.T, strict=True):
                values[:, column] = link.inverse(part)
            return values

        def to_params(points: Array) -> Array:
            values = complete(centre + points @ axes.T * errors)
            values[:, shares] /= values[:, shares].sum(axis=1, keepdims=True)
            return values

        def bowl(points: Array, _: Array) -> Derivatives:
            return (
                -np.sum(points**2, axis=1) / 2,
                -points,
                np.tile(-np.eye(size), (len(points), 1, 1)),
            )

        corners = complete(centre + np.sqrt(self.threshold) * np.outer([-1, 1], errors))
        if not all(map(self._in_range, corners)):
            raise ValueError(
                "The ellipse holds impossible values. "
                'Use scale="transformed" or method="likelihood".'
            )
        return Surface(bowl, np.zeros(size), 0.0, np.eye(size)), to_params

    def _radius(self, pair: list[str], centre: Array, ray: Array) -> float:
        return float(np.sqrt(self.threshold))


class _Contour(Region):
    def _statistic(self, values: dict[str, float]) -> float:
        fit = self._fit
        return 2 * (fit.loglik - fit._problem.loglik(fit._family.theta_of(values)))

    def _surface(self) -> tuple[Surface, Callable[[Array], Array]]:
        fit = self._fit
        shares = [i for i, p in enumerate(fit._parameters) if p.plain and p.link.high == 1]

        def to_params(theta: Array) -> Array:
            values = np.array([p.value(theta) for p in fit._parameters]).T
            values[:, shares] /= values[:, shares].sum(axis=1, keepdims=True)
            return values

        return surface(fit, fit._problem), to_params

    def _radius(self, pair: list[str], centre: Array, ray: Array) -> float:
        fit, edge = self._fit, np.sqrt(self.threshold)

        def excess(radius: float) -> float:
            point = centre + radius * ray
            values = {n: float(self._links[n].inverse(point[i])) for i, n in enumerate(pair)}
            problem = replace(fit._problem, fixed={**fit._problem.fixed, **values})
            try:
                height = problem.climb(problem.admit(fit._theta[None])[None]).value[0]
            except ValueError:  # no model has these values
                height = -np.inf
            return float(np.sqrt(np.clip(2 * (fit.loglik - height), 0, 100 * edge**2)) - edge)

        for outer in edge * 1.5 ** np.arange(1, 12):
            if excess(outer) > 0:
                return brentq(excess, 0, outer, xtol=1e-5)
        raise FitError(f"The region is unbounded in {listing(pair)}, so it has no outline.")
