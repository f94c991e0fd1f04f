"""The discrete frailty model, as users see it."""

from collections.abc import Collection
from dataclasses import dataclass

from relmodels.data.lifetimes import Lifetimes
from relmodels.errors import check_choice
from relmodels.inference.model import Model
from relmodels.models._line import BASELINES, Clock, design_of
from relmodels.models.frailty.family import ZEROS
from relmodels.models.frailty.laws import LAWS, Custom, Frailty
from relmodels.models.frailty.search import Searched


@dataclass(frozen=True, repr=False)
class DiscreteFrailty(Model):
    """Units with a random number of flaws, each with the baseline hazard: S(t) = G(S_b(t)).

    The baseline has parameters ``xi`` and ``tau``. Where the likelihood has only a supremum, the
    fit's curves are those of the limit that `boundary` names, and `params` holds a point far
    along the way to it. A mean number of flaws, or odds, beyond exp(18) counts as that limit.

    Parameters
    ----------
    frailty : {"poisson", "geometric", "negative_binomial", "bernoulli"} or Frailty
        The law of the number of flaws, with parameters ``lambda``; ``pi``; ``pi`` and ``nu``;
        or ``pi``. The last is Meeker's limited-failure model, and its `pi` the share flawed.
    zero : {"immune", "shifted", "truncated", "free", "additive", "separate"}
        The treatment of flawless units, in the order of the paper's (3.1) to (3.6). They never
        fail; every unit has one more flaw; there are none; a share ``q0`` never fail and the
        rest have one more flaw; every unit has a further hazard, with parameters ``xi0`` and
        ``tau0``; or only flawless units have it.
    baseline : {"weibull", "exponential"}
        The exponential has no ``tau`` or ``tau0``.
    formula : str, optional
        Covariates on log xi, as for :class:`Weibull`.
    frailty_formula : str, optional
        Covariates on log lambda or logit pi.
    flaws : str, optional
        The column with each unit's number of flaws, blank where that is unknown.

    References
    ----------
    Caroni, Crowder and Kimber; see chapter 4.

    Examples
    --------
    >>> data = rm.Lifetimes(time=[2, 3, 5, 7, 8, 60], event=[1] * 5 + [0], count=[1] * 5 + [15])
    >>> fit = rm.DiscreteFrailty("poisson").fit(data)
    >>> fit.never_fails().round(2)
       estimate  lower  upper
    0      0.75    0.5   0.89
    """

    frailty: str | Frailty = "poisson"
    zero: str = "immune"
    baseline: str = "weibull"
    formula: str | None = None
    frailty_formula: str | None = None
    flaws: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.frailty, Frailty):
            check_choice("frailty", self.frailty, LAWS)
        check_choice("zero", self.zero, ZEROS)
        check_choice("baseline", self.baseline, BASELINES)
        if (self.frailty, self.zero) == ("bernoulli", "truncated"):
            raise ValueError(
                "A Bernoulli frailty without its zeros is always 1, so pi is not identifiable. "
                "That model is rm.Weibull()."
            )

    def _family(self, data: Lifetimes | None, names: Collection[str] = ()) -> Searched:
        law = Custom(self.frailty) if isinstance(self.frailty, Frailty) else LAWS[self.frailty]
        designs = design_of(self.formula, data), design_of(self.frailty_formula, data)
        exponential = self.baseline == "exponential"
        family = Searched(law, self.zero, exponential, *designs, self.flaws, Clock.of(data))
        if family.has_spikes:
            family.remark = (
                "With two Weibull hazards, one can close in on a single failure and raise the "
                "likelihood without limit. This is the highest local maximum that was found."
            )
        return family
