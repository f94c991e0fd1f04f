"""The three things that every model does."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import numpy as np

from relmodels._types import Array, Params
from relmodels.data.lifetimes import Lifetimes, checked
from relmodels.errors import DataError, FitError, FitWarning
from relmodels.inference.blocks import compact
from relmodels.inference.distribution import Distribution, quietly
from relmodels.inference.family import Family
from relmodels.inference.fit import Fit
from relmodels.inference.parameters import as_mapping
from relmodels.inference.problem import Problem


class Model(ABC):
    """A user's choice of model. Subclasses are frozen dataclasses."""

    @abstractmethod
    def _family(self, data: Lifetimes | None, names: Collection[str] = ()) -> Family:
        """Lay out the parameters, from the data and from any names that the user gave."""

    def _batch(
        self, design: Any, truth: Distribution, rng: np.random.Generator, size: int
    ) -> tuple[Problem, Array] | None:
        """`size` samples of `design` as one problem, with starts; None if it can't be done."""
        return None

    def fit(
        self, data: Lifetimes, start: "Params | None" = None, fixed: "Params | None" = None
    ) -> Fit:
        """Fit by maximum likelihood.

        Parameters
        ----------
        data : Lifetimes
        start : mapping, optional
            Values for some or all parameters. The search runs from there, in place of the
            model's own starts, so it may find a lower local maximum.
        fixed : mapping, optional
            Parameters to hold at given values.

        Raises
        ------
        DataError
            If the data do not suit the model.
        FitError
            If they have no finite estimate. A maximum on a boundary is not an error: the fit
            comes back with `boundary` set, and a `FitWarning`.

        Examples
        --------
        >>> rm.Weibull().fit(rm.Lifetimes(time=[2, 3, 5, 7, 8, 11]), fixed={"tau": 1})
        <Fit: xi=6, tau=1>
        """
        fit = self._fit(data, as_mapping(start), as_mapping(fixed))
        if fit.boundary:
            warnings.warn(fit.boundary, FitWarning, stacklevel=2)
        return fit

    @quietly
    def _fit(self, data: Lifetimes, start: dict[str, float], fixed: dict[str, float]) -> Fit:
        family = self._family(checked(data))
        problem = Problem(family, compact(family.blocks(data)), fixed)
        if not data.n_failures:
            raise FitError(
                "No unit failed, so the likelihood keeps rising as lifetimes grow and has no "
                "maximum. Such data can only bound the life from below."
            )
        starts = family.starts(data, problem)
        if start:
            own = replace(problem, fixed=start | fixed).admit(starts[:1])
            maxima, warm_up = problem.fit(own, warm_up=True)
            if not maxima.flat.any():  # a start at a limit can't leave it, so then try ours too
                return Fit(self, data, problem, own, maxima, warm_up)
            starts = np.vstack([own, starts])
        return Fit(self, data, problem, starts, *problem.fit(starts, warm_up=True))

    @quietly
    def loglik(self, params: Params, data: Lifetimes) -> float:
        """The log-likelihood of `data` at any parameters, without combinatorial constants.

        Examples
        --------
        >>> round(rm.Weibull().loglik({"xi": 1, "tau": 1}, rm.Lifetimes(time=[2, 3])), 6)
        -5.0
        """
        values = as_mapping(params)
        family = self._family(checked(data), values)
        return Problem(family, compact(family.blocks(data))).loglik(family.theta_of(values))

    @quietly
    def with_params(self, params: Params, data: Lifetimes | None = None) -> Distribution:
        """The distribution with these parameters.

        Pass `data` only if the formula has categories, whose coding it takes from there.

        Examples
        --------
        >>> rm.Weibull().with_params({"xi": 100, "tau": 2})
        <Distribution: xi=100, tau=2>
        """
        values = as_mapping(params)
        family = self._family(None if data is None else checked(data), values)
        return Distribution(family, family.theta_of(values))

    def __post_init__(self) -> None:
        for name in ("formula", "frailty_formula", "stress", "field", "flaws"):
            if not isinstance(value := getattr(self, name, None), str | None):
                raise DataError(f"{name} must be text; got {value!r}. The data go to fit().")

    def __repr__(self) -> str:
        given = [(f.name, getattr(self, f.name)) for f in fields(self)]  # type: ignore[arg-type]
        arguments = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        return f"{type(self).__name__}({arguments})"
