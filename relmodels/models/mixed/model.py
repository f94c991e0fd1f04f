"""The mixed proportional hazards model, as users see it."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relmodels._types import Array, Params
from relmodels.data.formula import Scaling
from relmodels.data.lifetimes import Lifetimes, checked
from relmodels.errors import DataError, FitWarning, check_choice, check_whole
from relmodels.inference.blocks import compact
from relmodels.inference.distribution import Distribution, quietly
from relmodels.inference.model import Model
from relmodels.inference.parameters import as_mapping
from relmodels.inference.problem import Problem
from relmodels.models._line import BASELINES, Clock
from relmodels.models.mixed.coordinate import coordinate_step
from relmodels.models.mixed.design import MixedDesign, exponential_blocks
from relmodels.models.mixed.family import LABORATORY, UNCATEGORISED, Mixture, classify


@dataclass(frozen=True, repr=False)
class MixedPH(Model):
    """Proportional hazards in a stress s that, in the field, may go unrecorded.

    At stress s, S(t) = exp(-lambda t^beta exp(eta s)). A field unit works at one of `levels`,
    with probabilities ``p[<level>]``. The curves are for one stress if `at` gives it, and
    otherwise for the field mixture. With laboratory units alone there are no weights.

    `fit` takes EM steps from several starts, and finishes with Newton's method.

    Parameters
    ----------
    stress : str
        The column of stresses, blank for a field unit whose level is unknown.
    levels : sequence of float
        The stresses that occur in the field. Laboratory units may be at any stress.
    field : str, optional
        The column that is true for field units. Without it, the units with a blank stress are
        the field units, and all others are laboratory units.
    baseline : {"weibull", "exponential"}
        The exponential baseline has beta = 1.

    References
    ----------
    Kim, Yun and Dohi (Weibull baseline) and Kim and Eo (exponential); see chapters 1 and 2.

    Examples
    --------
    >>> data = rm.Lifetimes(rm.datasets.oil_breakdown(), time="minutes")
    >>> fit = rm.MixedPH(stress="kv", levels=[30, 34, 38], field="field").fit(data)
    >>> print(round(fit.loglik, 4), fit.sf(10).round(3), fit.sf(10, at={"kv": 30}).round(3))
    -176.5443 0.454 0.866
    """

    stress: str
    levels: Sequence[float]
    field: str | None = None
    baseline: str = "weibull"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("baseline", self.baseline, BASELINES)
        levels = np.asarray(self.levels)
        valid = levels.ndim == 1 and levels.dtype.kind in "fiu" and np.isfinite(levels).all()
        if not valid or len(levels) < 2 or len(set(levels)) < len(levels):
            raise DataError(f"levels must be two or more distinct numbers; got {self.levels!r}.")
        object.__setattr__(self, "levels", tuple(levels.tolist()))

    def _family(self, data: Lifetimes | None, names: Collection[str] = ()) -> Mixture:
        levels = stresses = np.array(self.levels, dtype=float)
        weighted, hidden, known = any(name.startswith("p[") for name in names), False, True
        if data is not None:
            values, kind, _ = classify(data, self.stress, self.field, levels)
            stresses = np.union1d(levels, values[kind == LABORATORY])
            weighted |= bool(data.count @ kind)
            unknown = kind == UNCATEGORISED
            hidden, known = bool(data.count @ unknown), bool(data.count @ ~unknown)
        scaling = Scaling([self.stress], stresses[:, None])
        exponential = self.baseline == "exponential"
        family = Mixture(
            self.stress, self.field, levels, scaling, Clock.of(data), exponential, weighted, hidden
        )
        if not known:
            family.remark = (
                "No unit has a known level, so the data say little of the sign of eta: nothing "
                "at all if the levels are evenly spaced, or if all but two weights are 0."
            )
        return family

    def _batch(
        self, design: Any, truth: Distribution, rng: np.random.Generator, size: int
    ) -> tuple[Problem, Array] | None:
        if not isinstance(design, MixedDesign) or self.baseline != "exponential":
            return None
        if design.censor_at < np.inf or not design.uncategorised + design.categorised:
            return None
        drawn, *sample = design._draw(truth, rng, size)
        family = Mixture(
            self.stress, self.field, drawn.levels, drawn.scaling, Clock(), True, True,
            hidden=design.uncategorised > 0,
        )  # fmt: skip
        pooled = np.column_stack([-np.log(sample[-1].mean(axis=1)), np.ones(size)])
        return Problem(family, exponential_blocks(family, *sample)), family.spread_starts(pooled)

    @quietly
    def em(
        self,
        data: Lifetimes,
        start: Params,
        *,
        m_step: str = "coordinate",
        tolerance: float = 1e-6,
        max_iterations: int = 1000,
    ) -> pd.DataFrame:
        """Run plain EM from `start`, to watch how it moves. For estimates, use :meth:`fit`.

        Parameters
        ----------
        data : Lifetimes
            Without late entry.
        start : mapping
            A value for every parameter.
        m_step : {"coordinate", "joint"}
            The paper's M-step, which sweeps over lambda, beta and eta one at a time and needs
            exact or right-censored times; or Newton's method on all three together.
        tolerance : float
            The sweeps, and the iterations, stop once no parameter moves by this much.
        max_iterations : int
            Reaching it gives a `FitWarning`.

        Returns
        -------
        DataFrame
            The parameters, ``loglik`` and the M-step's ``sweeps``, for the start and after each
            iteration. The last row need not be near a maximum.

        Examples
        --------
        >>> data = rm.Lifetimes(rm.datasets.oil_breakdown(), time="minutes")
        >>> start = {"lambda": 0.05, "beta": 1, "eta": 0, "p[30]": 0.3, "p[34]": 0.4, "p[38]": 0.3}
        >>> path = rm.MixedPH("kv", [30, 34, 38]).em(data, start, m_step="joint")
        >>> print(path["loglik"].iloc[-1].round(4))
        -176.5443
        """
        check_choice("m_step", m_step, ["coordinate", "joint"])
        if not tolerance > 0:
            raise ValueError(f"tolerance must be positive; got {tolerance!r}.")
        if checked(data).entry.any() or not data.n_failures:
            raise DataError("Plain EM needs some failures, and no late entry. Use fit.")
        values = as_mapping(start)
        family = self._family(data, values)
        problem = Problem(family, compact(family.blocks(data)))
        path, sweeps = [family.theta_of(values)], [0]
        if not np.isfinite(problem.loglik(path[0])):
            raise ValueError("The data are impossible at this start. Try another.")
        for _ in range(check_whole("max_iterations", max_iterations, 1)):
            if m_step == "joint":
                theta, taken = family.em_step(path[-1][None], problem.rows)[0], 1
            else:
                theta, taken = coordinate_step(family, path[-1], problem.rows, tolerance)
            moved = max(abs(p.value(theta) - p.value(path[-1])) for p in family.parameters)
            path.append(theta)
            sweeps.append(taken)
            if moved < tolerance:
                break
        else:
            warnings.warn("EM was still moving at max_iterations.", FitWarning, stacklevel=3)
        table = pd.DataFrame({p.name: p.value(np.array(path)) for p in family.parameters})
        table["loglik"] = family.derivatives(np.array(path), problem.rows)[0]
        return table.assign(sweeps=sweeps).rename_axis("iteration")
