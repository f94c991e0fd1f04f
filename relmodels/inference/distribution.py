"""A lifetime distribution: a model with values for its parameters."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relmodels._types import Array, At, Covariates, Seed
from relmodels.data.columns import fold, listing
from relmodels.data.lifetimes import Immutable, Lifetimes
from relmodels.errors import DataError, check_whole
from relmodels.inference import curves
from relmodels.inference.blocks import take
from relmodels.inference.family import Family
from relmodels.inference.parameters import LOG, Parameter

P = ParamSpec("P")
T = TypeVar("T")


def quietly(function: Callable[P, T]) -> Callable[P, T]:
    """Silence NumPy in a public call. The code beneath deals with infinities itself."""

    @wraps(function)
    def quiet(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet


class Distribution(Immutable):
    """The curves of a model at given parameters, as returned by ``model.with_params``.

    In every method, `at` gives covariate values, such as ``{"kv": 30}``, or a DataFrame of
    them; they broadcast against the times. `cause` selects one failure mode acting alone.

    Examples
    --------
    >>> life = rm.Weibull().with_params({"xi": 100, "tau": 2})
    >>> life.sf([0, 50, 100]).round(4)
    array([1.    , 0.7788, 0.3679])
    >>> print(life.quantile(0.1).round(2), life.mrl(0).round(2))
    32.46 88.62
    """

    _family: Family
    _theta: Array
    _parameters: list[Parameter]

    def __init__(self, family: Family, theta: Array) -> None:
        parameters = [
            p.in_logs() if p.link is LOG and not p.plain and abs(p.form(theta)) > 300 else p
            for p in family.parameters
        ]
        vars(self).update(_family=family, _theta=theta, _parameters=parameters)

    @property
    def params(self) -> pd.Series:
        """The parameters, in the units of the data.

        A scale beyond 1e±130, whose variance no float could hold, appears as ``log_<name>``.
        """
        values = [p.value(self._theta) for p in self._parameters]
        return pd.Series(np.array(values), [p.name for p in self._parameters], name="estimate")

    def sf(self, t: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """Reliability: the probability of surviving beyond `t`."""
        return np.exp(self._curve(curves.log_sf, t, at, cause))

    def cdf(self, t: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """The probability of failing by `t`."""
        return 0 - np.expm1(self._curve(curves.log_sf, t, at, cause))

    @quietly
    def pdf(self, t: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """The density of the time to failure."""
        return np.exp(self._curve(curves.log_pdf, t, at, cause))

    @quietly
    def hazard(self, t: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """The failure rate among survivors to `t`."""
        return np.exp(self._curve(curves.log_hazard, t, at, cause))

    def mrl(self, t: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """The mean residual life of a survivor to `t`; infinite if some units never fail."""
        return self._curve(curves.mrl, t, at, cause)

    def quantile(self, p: ArrayLike, at: At = None, *, cause: Any = None) -> Array:
        """The time by which a share `p` has failed; infinite if that many never do."""
        return self._curve(curves.quantile, p, at, cause)

    @quietly
    def incidence(self, t: ArrayLike, at: At = None, *, cause: Any) -> Array:
        """The probability of failing by `t` from `cause`, while all modes compete."""
        values, x, shape = self._grid(t, at)
        mode = self._family.for_cause(x, cause)
        return curves.incidence(self._family, self._theta[None], values, x, mode).reshape(shape)[()]

    def rvs(self, size: int = 1, at: At = None, *, seed: Seed = None) -> Array:
        """Draw `size` lifetimes, or one for each condition. Some may be infinite."""
        shape = np.broadcast_shapes(check_whole("size", size, 0), conditions(self._family, at)[1])
        return self.quantile(np.random.default_rng(seed).random(shape), at)

    @quietly
    def simulate(
        self, size: int, at: At = None, *, censor_at: ArrayLike = np.inf, seed: Seed = None
    ) -> Lifetimes:
        """Test `size` units until `censor_at`, recording covariates and any causes of failure."""
        rng = np.random.default_rng(seed)
        lives = self.rvs(check_whole("size", size, 1), at, seed=rng)
        if lives.shape != (size,) or np.shape(censor_at) not in [(), (size,)] or censor_at is None:
            raise DataError(
                f"at and censor_at must each hold one value, or one for each of {size}."
            )
        time = np.minimum(lives, censor_at)
        if np.isinf(time).any():
            raise DataError("Some units never fail. End the test with censor_at=.")
        event = lives <= np.asarray(censor_at)
        cause = self._family.draw(self._theta[None], time, self._grid(time, at)[1], rng)
        columns = {} if at is None else {k: np.broadcast_to(v, size) for k, v in at.items()}
        return Lifetimes(
            self._family.record(pd.DataFrame(columns, index=range(size))),
            time=time,
            event=event,
            cause=None if cause is None else np.where(event, cause, ""),
        )

    @quietly
    def _curve(self, curve: Callable[..., Array], t: ArrayLike, at: At, cause: Any) -> Array:
        values, x, shape = self._grid(t, at, cause, share=curve is curves.quantile)
        if not len(values):
            return np.empty(shape)
        return curve(self._family, self._theta[None], values, x).reshape(shape)[()]

    def _grid(
        self, t: ArrayLike, at: At, cause: Any = None, share: bool = False
    ) -> tuple[Array, Covariates, tuple[int, ...]]:
        """Times and encoded covariates, broadcast together and flattened, and their shape."""
        if np.asarray(t).dtype.kind in "mM":
            raise ValueError("Give times as plain numbers, in the unit of the data.")
        values = np.asarray(t, dtype=float)
        if not ((values >= 0) & (values <= (1 if share else np.inf))).all():
            hint = "Shares failed must lie in [0, 1]: 0.1 gives the B10 life."
            raise ValueError(hint if share else "Times must be 0 or more.")
        frame, at_shape = conditions(self._family, at)
        try:
            shape = np.broadcast_shapes(values.shape, at_shape)
        except ValueError:
            raise DataError(
                f"{values.size} values cannot be paired with {np.prod(at_shape)} conditions. For "
                "every combination, give the values as a column: [[1], [2], [3]]."
            ) from None
        index = np.arange(np.prod(at_shape, dtype=int)).reshape(at_shape)
        x = self._family.encode(frame, index.size)
        x = x if cause is None else self._family.for_cause(x, cause)
        self._family.check_valid(self._theta, x)
        x = take(x, np.broadcast_to(index, shape).ravel())
        return np.broadcast_to(values, shape).ravel(), x, shape

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<{type(self).__name__}: {values}>"


def conditions(family: Family, at: At) -> tuple[pd.DataFrame | None, tuple[int, ...]]:
    """The values in `at` as a flat table, and the shape that they broadcast to."""
    variables = family.variables
    if isinstance(at, pd.DataFrame):
        return at, (len(at),)
    if at is not None and not isinstance(at, Mapping | pd.Series):
        raise DataError(f'at must name its values, as in {{"kv": 30}}; got {at!r}.')
    if at is None or not len(at):
        if variables and family.needs_at:
            raise DataError(f"The curves depend on {listing(variables)}. Give them in at=.")
        return None, ()
    if unknown := [name for name, _ in at.items() if fold(name) not in map(fold, variables)]:
        raise DataError(
            f"at names {listing(unknown)}, but the model's covariates are {listing(variables)}."
        )
    columns = np.broadcast_arrays(*(value for _, value in at.items()))
    frame = pd.DataFrame({k: c.ravel() for k, c in zip(at.keys(), columns, strict=True)})
    return frame, columns[0].shape
