"""The result of fitting any model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from autograd import make_vjp
from numpy.typing import ArrayLike

from relmodels._types import Array, At, Seed
from relmodels.data.columns import listing
from relmodels.data.lifetimes import Lifetimes, checked
from relmodels.errors import FitError, check_choice
from relmodels.inference.distribution import Distribution, quietly
from relmodels.inference.intervals import Request, parameter_limits
from relmodels.inference.prediction import prediction
from relmodels.inference.problem import Maxima, Problem
from relmodels.inference.region import Region, build_region
from relmodels.inference.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from relmodels.inference.model import Model


class Fit(Distribution):
    """A fitted model: the curves of a :class:`Distribution`, and their uncertainty.

    Attributes
    ----------
    model
        What was fitted.
    data : Lifetimes
        What it was fitted to.
    loglik : float
        The maximum, without combinatorial constants.
    n_params : int
        The number of free parameters.
    boundary : str or None
        Names the edge or limit of the parameter space where the maximum lies, if it does.

    Examples
    --------
    >>> data = rm.Lifetimes(time=[2, 3, 5, 7, 8, 11, 12, 12], event=[1, 1, 1, 1, 0, 1, 0, 0])
    >>> fit = rm.Weibull().fit(data)
    >>> fit.conf_int(method="profile").round(2)
         lower  upper
    xi    6.02  31.34
    tau   0.59   2.85
    >>> fit.predict("quantile", 0.1, side="lower").round(2)
         estimate  lower  upper
    p
    0.1      2.35   0.85    inf
    """

    model: Model
    data: Lifetimes
    loglik: float
    n_params: int
    boundary: str | None
    _problem: Problem
    _maxima: Maxima
    _starts: Array
    _warm_up: list[float]
    _fixed: list[str]
    _undetermined: list[str]

    def __init__(
        self,
        model: Model,
        data: Lifetimes,
        problem: Problem,
        starts: Array,
        maxima: Maxima,
        warm_up: list[float],
    ) -> None:
        theta = maxima.theta[0]
        super().__init__(problem.family, theta)
        undetermined = problem.undetermined(maxima, self._parameters)
        vars(self).update(
            model=model,
            data=data,
            loglik=float(maxima.loglik[0]),
            n_params=problem.directions.shape[1],
            boundary=_describe(problem, theta, undetermined) if maxima.on_boundary[0] else None,
            _problem=problem,
            _maxima=maxima,
            _starts=starts,
            _warm_up=warm_up,
            _fixed=[p.name for p in self._parameters if problem.is_fixed(p, theta)],
            _undetermined=undetermined,
        )

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with n the number of units."""
        return self.n_params * float(np.log(self.data.n_units)) - 2 * self.loglik

    @property
    def trace(self) -> pd.DataFrame:
        """The ``loglik`` after each ``step`` ("start", "EM" or "Newton") from the best start."""
        climb = pd.unique(np.ravel(self._maxima.path)).tolist()
        early = self._warm_up or climb[:1]
        steps = ["start"] + ["EM"] * (len(early) - 1) + ["Newton"] * (len(climb) - 1)
        return pd.DataFrame({"step": steps, "loglik": early + climb[1:]})

    @quietly
    def cov(self, kind: str = "observed") -> pd.DataFrame:
        """The covariance of the estimates.

        "observed" inverts the observed information, and "opg" the summed outer products of the
        units' scores. A fixed parameter has zeros; one without a standard error has NaN.
        """
        check_choice("kind", kind, ["observed", "opg"])
        cov = self._maxima.cov[0] if kind == "observed" else self._opg_cov()
        names = [p.name for p in self._parameters]
        jacobian = np.array([p.gradient(self._theta[None])[0] for p in self._parameters])
        jacobian[[name in self._fixed for name in names]] = 0
        jacobian[[name in self._undetermined for name in names]] = np.nan
        index = pd.Index(names)
        return pd.DataFrame(jacobian @ cov @ jacobian.T, index, index)

    def _opg_cov(self) -> Array:
        family, size = self._family, self._family.size
        scores = np.zeros((len(self.data), size))
        for block in family.blocks(self.data):
            # Differentiating a vector-Jacobian product in its vector gives Jacobian columns.
            product, values = make_vjp(lambda th, b=block: family.row_loglik(th, b))(
                self._theta[None]
            )
            column, _ = make_vjp(product)(np.zeros_like(values))
            rows = np.vstack([column(e[None]) for e in np.eye(size)]).T
            scores[block.rows] += np.sign(block.count)[:, None] * rows
        weight, axes = np.linalg.eigh(self._maxima.open[0] - self._maxima.flat[0])
        axes = axes[:, weight > 0.5]
        scores = np.sqrt(self.data.count)[:, None] * scores @ axes
        if np.linalg.matrix_rank(scores, rtol=1e-6) < axes.shape[1]:
            raise FitError('There are too few distinct rows for "opg". Use kind="observed".')
        return axes @ np.linalg.inv(scores.T @ scores) @ axes.T

    def summary(self, level: float = 0.95, method: str = "wald") -> Summary:
        """The model, the counts, and the estimates with standard errors and intervals."""
        return Summary(self, level, method)

    @quietly
    def conf_int(
        self,
        level: float = 0.95,
        method: str = "wald",
        *,
        scale: str = "transformed",
        replicates: int = 1000,
        seed: Seed = 0,
        n_jobs: int = 1,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters, in columns ``lower`` and ``upper``.

        Parameters
        ----------
        level : float
        method : {"wald", "profile", "bootstrap"}
            Wald limits span the whole range of a parameter that has no standard error. The
            percentile bootstrap resamples units within each test condition, or reruns a
            progressive scheme on the fitted model. It is unreliable at a boundary. It counts
            refits without an estimate in ``result.attrs["failed_refits"]``, and warns of them.
        scale : {"transformed", "natural"}
            Wald limits are formed on the log or logit scale, which keeps them in range.
            "natural" gives estimate ± z × standard error, as the papers do.
        replicates, seed, n_jobs
            For the bootstrap. The result does not depend on `n_jobs`.
        """
        return parameter_limits(
            self, Request(level, method, "both", replicates, seed, n_jobs), scale
        )

    @quietly
    def predict(
        self,
        curve: str,
        t: ArrayLike,
        at: At = None,
        level: float = 0.95,
        method: str = "wald",
        side: str = "both",
        *,
        cause: Any = None,
        replicates: int = 1000,
        seed: Seed = 0,
        n_jobs: int = 1,
    ) -> pd.DataFrame:
        """A curve with pointwise limits, in columns ``estimate``, ``lower`` and ``upper``.

        Where the method can say nothing, as Wald's cannot for an infinite quantile, the limits
        span the curve's whole range. At a boundary, Wald limits take that boundary as known.

        Parameters
        ----------
        curve : {"sf", "cdf", "pdf", "hazard", "mrl", "quantile", "incidence"}
        t : array_like
            Times or, for "quantile", shares failed: 0.1 gives the B10 life.
        at, cause
            As for the curves.
        side : {"both", "lower", "upper"}
            For a one-sided bound, the other column holds the end of the range.
        level, method, replicates, seed, n_jobs
            As for :meth:`conf_int`.
        """
        request = Request(level, method, side, replicates, seed, n_jobs)
        return prediction(self, curve, t, at, cause, request)

    def never_fails(self, at: At = None, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """The share of units that never fail, with limits: ``predict("sf", inf)``."""
        table = self.predict("sf", np.inf, at, level, method)
        return table.droplevel(-1) if table.index.nlevels > 1 else table.reset_index(drop=True)

    @quietly
    def region(
        self,
        level: float = 0.95,
        method: str = "wald",
        *,
        scale: str = "natural",
        replicates: int = 200_000,
        seed: Seed = 0,
    ) -> Region:
        """A joint confidence region for all free parameters.

        Parameters
        ----------
        level : float
        method : {"wald", "likelihood", "exact"}
            An ellipse; a likelihood contour with a chi-square threshold; or that contour with
            its threshold simulated for the design. "exact" is for an inverse Weibull fit to
            data from a :class:`ProgressiveScheme`.
        scale : {"natural", "transformed"}
            The scale on which the Wald region is an ellipse.
        replicates, seed
            For the simulated threshold.
        """
        return build_region(self, level, method, scale, replicates, seed)

    @quietly
    def posterior(self, data: Lifetimes | None = None) -> pd.DataFrame:
        """For each row, the probabilities of what was hidden, given the unit's lifetime.

        The columns are the levels of each field unit (`MixedPH`), its number of flaws
        (`DiscreteFrailty`), or the cause of each failure (`ProportionalMRL`). `data` defaults
        to the fitted data.
        """
        return self._family.latent(self._theta, self.data if data is None else checked(data))

    def plot(
        self,
        kind: str = "survival",
        ax: Axes | None = None,
        *,
        at: At = None,
        level: float | None = 0.95,
        method: str = "wald",
    ) -> Axes:
        """Draw the fit against the data, and return the Axes.

        Parameters
        ----------
        kind : {"survival", "probability", "hazard", "density", "residuals"}
            The first two show lifelines' Kaplan-Meier estimate, or Turnbull's for interval
            data. "probability" is on Weibull paper, and "residuals" are Cox-Snell's.
        ax : Axes, optional
        at : mapping, optional
            The condition to draw. By default, each condition in the data.
        level, method
            For the pointwise band, as in :meth:`predict`. ``level=None`` draws none.
        """
        from relmodels.plots import plot_fit

        return plot_fit(self, kind, ax, at, level, method)


def _describe(problem: Problem, theta: Array, undetermined: list[str]) -> str:
    edges = problem.family.boundary(theta, undetermined)
    text = "; ".join(edges) or "the likelihood is level along a ridge, so the data fix no one point"
    tail = f" There is no standard error for {listing(undetermined)}." if undetermined else ""
    return f"The maximum is on a boundary: {text}.{tail}"
