"""The plain Weibull model, against which the others are compared."""

from collections.abc import Collection
from dataclasses import dataclass

from relmodels.data.lifetimes import Lifetimes
from relmodels.inference.model import Model
from relmodels.models._line import Clock, Line, design_of


@dataclass(frozen=True, repr=False)
class Weibull(Model):
    """The Weibull model, S(t) = exp(-(t / xi)^tau), with log xi linear in any covariates.

    Its parameters are ``xi`` and ``tau``. With a formula, ``log_xi:Intercept`` and one
    ``log_xi:<column>`` for each column take the place of ``xi``. For the exponential model,
    fit with ``fixed={"tau": 1}``.

    Parameters
    ----------
    formula : str, optional
        The right-hand side of a formulaic formula, such as ``"log(kv) + C(batch)"``.
        ``arrhenius(celsius)`` is 1 / kT, whose coefficient is an activation energy in eV.
        A formula is code: write it yourself, and never take one from a file.

    Examples
    --------
    >>> oil = rm.datasets.oil_breakdown().query("not field")
    >>> fit = rm.Weibull("kv").fit(rm.Lifetimes(oil, time="minutes"))
    >>> fit.params.round(3).to_dict()
    {'log_xi:Intercept': 20.614, 'log_xi:kv': -0.537, 'tau': 0.873}
    """

    formula: str | None = None

    def _family(self, data: Lifetimes | None, names: Collection[str] = ()) -> Line:
        return Line(design_of(self.formula, data), Clock.of(data))
