"""Distributions for the number of flaws, through their generating functions G.

Everything is in logs, and takes both log S_b and log(1 - S_b). Forming one from the other
would round away the very limit, many flaws that each rarely act, that some data call for.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import elementwise_grad
from autograd.extend import defvjp, primitive
from autograd.scipy.special import expit
from scipy.special import gammaln

from relmodels._types import Array
from relmodels.errors import check_choice
from relmodels.inference.parameters import LOG, LOGIT, Link
from relmodels.models._line import capped_exp

LIMIT = 18.0  # a log mean or log odds beyond this counts as infinite
NEVER = -1e200  # the log of a probability of 0, in a form that can be differentiated


@primitive
def softplus(x: Any) -> Any:
    """log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


defvjp(softplus, lambda result, x: lambda g: g * anp.exp(x - result))


def log_shares(logit: Any) -> tuple[Any, Any]:
    """log p and log(1 - p)."""
    return (
        anp.where(logit < -LIMIT, NEVER, anp.where(logit > LIMIT, 0.0, -softplus(-logit))),
        anp.where(logit > LIMIT, NEVER, anp.where(logit < -LIMIT, 0.0, -softplus(logit))),
    )


def _log_softplus(x: Any) -> Any:
    return anp.where(x < -36, x, anp.log(softplus(anp.maximum(x, -36))))


class Law(ABC):
    """`u` is the first parameter on the real line, for each row; `v` holds the others."""

    name: str
    links: Mapping[str, Link]
    limit: str | None = None  # the lifetime model as the mean number of flaws grows without end
    most = np.inf  # flaws
    bound: float | None = None  # on |u| and |v|, where their limits are not worked out

    @abstractmethod
    def generate(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> tuple[Any, Any]:
        """log G(s), and the log of the mean number of flaws among survivors, s G'(s) / G(s)."""

    @abstractmethod
    def log_mass(self, u: Any, v: Sequence[Any], k: Array) -> Any:
        """log P(k flaws)."""

    @abstractmethod
    def log_excess(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> Any:
        """log log(G(s) / G(0)), from which G(s) - G(0) follows without cancellation."""


class Poisson(Law):
    """G(s) = exp(-lambda (1 - s)), with u = log lambda."""

    name, links, limit = "poisson", {"lambda": LOG}, "Weibull"

    def generate(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> tuple[Any, Any]:
        return -capped_exp(u + log_f), u + log_s

    def log_mass(self, u: Any, v: Sequence[Any], k: Array) -> Any:
        return k * u - capped_exp(u) - gammaln(k + 1)

    def log_excess(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> Any:
        return u + log_s


class NegativeBinomial(Law):
    """G(s) = ((1 - pi) / (1 - pi s))^nu, with u the log of the mean and v = (log nu,)."""

    name, links, limit = "negative_binomial", {"pi": LOGIT, "nu": LOG}, "Burr XII"

    def _log_nu(self, v: Sequence[Any]) -> Any:
        return anp.where(v[0] > LIMIT, 100.0, v[0])

    def generate(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> tuple[Any, Any]:
        log_nu = self._log_nu(v)
        thinned = softplus(u + log_f - log_nu)
        return -anp.exp(log_nu) * thinned, u + log_s - thinned

    def log_mass(self, u: Any, v: Sequence[Any], k: Array) -> Any:
        log_nu = self._log_nu(v)
        earlier = np.arange(k.max(initial=0))
        # nu (nu + 1) ... (nu + k - 1) / nu^k, which gamma functions would lose for a large nu.
        rising = anp.log1p(earlier * anp.exp(-log_nu * np.ones((1, 1)))) @ (earlier[:, None] < k)
        return rising + k * u - (anp.exp(log_nu) + k) * softplus(u - log_nu) - gammaln(k + 1)

    def log_excess(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> Any:
        log_nu = self._log_nu(v)
        return log_nu + _log_softplus(self.generate(u, v, log_s, log_f)[1] - log_nu)


class Geometric(NegativeBinomial):
    """The negative binomial with nu = 1."""

    name, links, limit = "geometric", {"pi": LOGIT}, "log-logistic"

    def _log_nu(self, v: Sequence[Any]) -> Any:
        return 0.0


class Bernoulli(Law):
    """G(s) = 1 - pi + pi s, with u = logit pi."""

    name, links, most = "bernoulli", {"pi": LOGIT}, 1

    def generate(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> tuple[Any, Any]:
        flawed, sound = self._shares(u)
        early = anp.log1p(-anp.exp(anp.minimum(flawed + log_f, -1)))
        log_g = anp.where(flawed + log_f < -1, early, anp.logaddexp(sound, flawed + log_s))
        return log_g, -softplus(sound - flawed - log_s)

    def log_mass(self, u: Any, v: Sequence[Any], k: Array) -> Any:
        flawed, sound = self._shares(u)
        return anp.where(k == 0, sound + 0 * k, flawed + 0 * k)

    def log_excess(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> Any:
        flawed, sound = self._shares(u)
        return _log_softplus(flawed + log_s - sound)

    def _shares(self, u: Any) -> tuple[Any, Any]:
        flawed, sound = log_shares(u)
        return anp.where(u < -LIMIT, u, flawed), sound


LAWS: dict[str, Law] = {
    law.name: law for law in (Geometric(), Poisson(), NegativeBinomial(), Bernoulli())
}
_RANGES = {"positive": LOG, "probability": LOGIT}


@dataclass(frozen=True, repr=False)
class Frailty:
    """A distribution of your own for the number of flaws, to pass to :class:`DiscreteFrailty`.

    Its limits are not worked out, so a fit keeps the logarithm or logit of each parameter
    within ±12, and sets `boundary` if that binds.

    Parameters
    ----------
    name : str
    pgf : callable
        The generating function G, called as ``pgf(s, **parameters)`` on arrays. Write it with
        arithmetic and ``autograd.numpy``. G(0) must be positive: to rule out flawless units,
        use ``zero="shifted"`` or ``"truncated"``.
    parameters : mapping
        The range of each parameter: "positive" or "probability". Covariates act on the first.

    Examples
    --------
    >>> def three_sites(s, pi):
    ...     return (1 - pi + pi * s) ** 3
    >>> binomial = rm.Frailty("binomial", three_sites, {"pi": "probability"})
    >>> life = rm.DiscreteFrailty(binomial).with_params({"xi": 10, "tau": 2, "pi": 0.5})
    >>> life.sf([0, float("inf")]).round(3)
    array([1.   , 0.125])
    """

    name: str
    pgf: Callable[..., Any]
    parameters: Mapping[str, str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", dict(self.parameters))
        if not self.parameters or {"xi", "tau", "xi0", "tau0", "q0"} & set(self.parameters):
            raise ValueError("Give one or more parameters, not called xi, tau, xi0, tau0 or q0.")
        for name, kind in self.parameters.items():
            check_choice(f"The range of {name}", kind, _RANGES)
        trial = dict.fromkeys(self.parameters, 0.4)
        try:
            values = self.pgf(np.linspace(0, 1, 5), **trial)
            slopes = elementwise_grad(lambda s: self.pgf(s, **trial))(np.linspace(0, 1, 5))
        except TypeError as error:
            raise ValueError(
                f"pgf must take s and {', '.join(trial)}, and use autograd.numpy ({error})."
            ) from None
        if not (values[0] > 0 and abs(values[-1] - 1) < 1e-9 and (slopes[1:] > 0).all()):
            raise ValueError("A generating function must rise from G(0) > 0 to G(1) = 1.")

    def __repr__(self) -> str:
        return f"<Frailty: {self.name}>"


class Custom(Law):
    """A law known only by the user's generating function."""

    bound = 12.0

    def __init__(self, frailty: Frailty) -> None:
        self.name, self._pgf = frailty.name, frailty.pgf
        self.links = {name: _RANGES[kind] for name, kind in frailty.parameters.items()}

    def _g(self, s: Any, u: Any, v: Sequence[Any]) -> Any:
        values = {
            name: anp.exp(x) if link is LOG else expit(x)
            for (name, link), x in zip(self.links.items(), [u, *v], strict=True)
        }
        return self._pgf(s, **values)

    def generate(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> tuple[Any, Any]:
        s = anp.exp(log_s) + 0 * u
        log_g = anp.log(self._g(s, u, v) + 1e-300)
        slope = elementwise_grad(self._g)(s, u, v)
        return log_g, log_s + anp.log(slope + 1e-300) - log_g

    def log_mass(self, u: Any, v: Sequence[Any], k: Array) -> Any:
        if not k.any():
            return anp.log(self._g(0.0, u, v) + 1e-300) + 0 * k
        # Cauchy's integral for the Taylor coefficients, by the trapezium rule on a circle.
        nodes = 64 + 4 * int(k.max())
        circle = (1e-12 ** (1 / nodes) * np.exp(2j * np.pi * np.arange(nodes) / nodes))[
            :, None, None
        ]
        mass = anp.real(anp.sum(self._g(circle, u, v) * circle**-k, axis=0)) / nodes
        return anp.log(anp.maximum(mass, 1e-300))

    def log_excess(self, u: Any, v: Sequence[Any], log_s: Any, log_f: Any) -> Any:
        log_g, log_mean = self.generate(u, v, log_s, log_f)
        excess = log_g - self.log_mass(u, v, np.zeros(1))
        return anp.where(excess < 1e-8, log_mean, anp.log(anp.maximum(excess, 1e-8)))
