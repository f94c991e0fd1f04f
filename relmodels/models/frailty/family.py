"""The survival function S(t) = G(S_b(t)), under each treatment of flawless units.

theta is (the baseline's line, coefficients of the law's first parameter, its other parameters,
and last either logit q0 or the line of the flawless units' hazard).
"""

from typing import Any

import autograd.numpy as anp
import numpy as np
import pandas as pd
from autograd.tracer import getval

from relmodels._types import Array, Covariates
from relmodels.data.columns import Column
from relmodels.data.formula import Design, Scaling
from relmodels.data.lifetimes import Lifetimes
from relmodels.inference.blocks import Block, group_of
from relmodels.inference.family import Family
from relmodels.inference.newton import Derivatives
from relmodels.inference.parameters import LOGIT, Parameter, coefficients
from relmodels.models._line import Clock, capped_exp, log_failed
from relmodels.models.frailty.laws import LIMIT, NEVER, Law, log_shares, softplus

ZEROS = ("immune", "shifted", "truncated", "free", "additive", "separate")
UNKNOWN, FLAWLESS, FLAWED = range(3)  # what is known of a unit's flaws
MOST_FLAWS = 1000  # that a unit can be known to have


class Flawed(Family):
    """The likelihood. How to search it is in :mod:`relmodels.models.frailty.search`."""

    has_limits = multimodal = long_tailed = True

    def __init__(
        self,
        law: Law,
        zero: str,
        exponential: bool,
        scale: Design,
        frailty: Design,
        flaws: str | None,
        clock: Clock,
    ) -> None:
        self.law, self.zero, self.exponential, self.flaws = law, zero, exponential, flaws
        self.scale, self.frailty, self.clock = scale, frailty, clock
        self.variables = list(dict.fromkeys([*scale.variables, *frailty.variables]))
        self.has_immune = zero in ("immune", "free")
        self.second_hazard = zero in ("additive", "separate")
        self.has_spikes = self.second_hazard and not exponential

        # Where each part of theta begins.
        self.b, self.u = scale.size, scale.size + 1
        self.v = self.u + frailty.size
        self.rest = self.v + len(law.links) - 1
        self.size = self.rest + (zero == "free") + 2 * self.second_hazard
        self.positive = [self.b] + [self.size - 1] * self.second_hazard

        picks, keep = np.eye(self.size), slice(-1 if exponential else None)
        (name, link), *others = law.links.items()
        weights = frailty.to_user @ picks[self.u : self.v]
        if "nu" in law.links and law.bound is None:
            weights[0] -= picks[self.v]  # the odds are the mean over nu
        self.parameters = [
            *clock.parameters(scale, self.size)[keep],
            *coefficients(name, link, frailty.names, weights),
            *(Parameter(*other, picks[self.v + i]) for i, other in enumerate(others)),
        ]
        if zero == "free":
            self.parameters.append(Parameter("q0", LOGIT, picks[-1]))
        if self.second_hazard:
            self.parameters += clock.parameters(Scaling([]), self.size, self.rest, "0")[keep]
        self.equalities = [(picks[i], clock.spread) for i in self.positive] * exponential
        if law.bound is not None:
            self.constraints = self._within_bounds

    def _within_bounds(self, theta: Array) -> Derivatives:
        picks = np.eye(self.size)[[self.u, *range(self.v, self.rest)]]
        normals = np.tile(np.vstack([picks, -picks]), (len(theta), 1, 1))
        slack = self.law.bound + np.einsum("pmi,pi->pm", normals, theta)
        return slack, normals, np.zeros((*normals.shape, self.size))

    # Rows.

    def encode(self, frame: pd.DataFrame | None, size: int) -> Covariates:
        return {"z": self.scale.matrix(frame, size), "f": self.frailty.matrix(frame, size)}

    def encode_data(self, data: Lifetimes) -> Covariates:
        x = super().encode_data(data)
        if self.flaws is None:
            return x
        column = Column.of(data.covariates, self.flaws)
        k = column.numbers()
        least, most = self._possible()
        column.refuse(
            ~np.isnan(k) & ((k < least) | (k > most) | (k != np.round(k))),
            f"is not a possible number of flaws. Give a whole number from {least} to {most}, "
            "or leave it blank.",
        )
        column.refuse(
            (k == 0) & data.event & self.has_immune,
            f'is on a unit that failed, which zero="{self.zero}" rules out. Try "additive".',
        )
        return self._knowing(x, k)

    def _possible(self) -> tuple[int, int]:
        most = self.law.most + (self.zero in ("shifted", "free"))
        return int(self.zero in ("shifted", "truncated")), int(min(most, MOST_FLAWS))

    def _knowing(self, x: Covariates, k: Array) -> Covariates:
        group = np.where(np.isnan(k), UNKNOWN, np.where(k > 0, FLAWED, FLAWLESS))
        return x | {"k": np.nan_to_num(k), "group": group}

    def record(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(**{self.flaws: np.nan}) if self.flaws else frame

    def unobserved(self, x: Covariates) -> Covariates:
        return self._knowing(x, np.full(len(x["z"]), np.nan)) if self.flaws else x

    def reveals(self, data: Lifetimes) -> bool:
        return bool(np.any(self.encode_data(data).get("group", UNKNOWN)))

    # The likelihood.

    def _law_parameters(self, theta: Any, x: Covariates) -> tuple[Any, list[Any]]:
        u = _linear(theta[:, self.u : self.v], x["f"])
        return u, [theta[:, i : i + 1] for i in range(self.v, self.rest)]

    def curves(self, theta: Any, t: Array, x: Covariates) -> tuple[Any, Any]:
        u, v = self._law_parameters(theta, x)
        a = _linear(theta[:, : self.b], x["z"])
        if group_of(x) == UNKNOWN and self.law.bound is None:
            u, a = self._reach_limits(u, v, a, t)
        w, log_hb = self.clock.line(a, theta[:, self.b : self.u], t)
        log_s = -capped_exp(w)
        if self.second_hazard:
            w0, log_h0 = self.clock.line(theta[:, -2:-1], theta[:, -1:], t)
            log_s0 = -capped_exp(w0)

        if group_of(x) == FLAWLESS:
            return (log_s0, log_h0) if self.second_hazard else (0 * log_s, NEVER + 0 * log_s)
        if group_of(x) == FLAWED:
            log_g, log_mean = x["k"] * log_s, np.log(x["k"])
            if self.zero != "additive":
                return log_g, log_mean + log_hb
        else:
            log_f = log_failed(w)
            log_g, log_mean = self.law.generate(u, v, log_s, log_f)

        if self.zero == "immune":  # (3.1)
            return log_g, log_mean + log_hb
        if self.zero == "additive":  # (3.5)
            return log_g + log_s0, anp.logaddexp(log_mean + log_hb, log_h0)
        if self.zero == "shifted":  # (3.2)
            return log_g + log_s, softplus(log_mean) + log_hb
        if self.zero == "free":  # (3.4)
            immune, exposed = log_shares(theta[:, -1:])
            return _mix(immune, NEVER, exposed + log_g + log_s, softplus(log_mean) + log_hb)
        flawed = log_failed(self.law.log_excess(u, v, log_s, log_f))  # among the survivors
        log_hazard = (log_mean - flawed) + log_hb
        if self.zero == "truncated":  # (3.3)
            return log_g + flawed - self._log_any(u, v), log_hazard
        flawless = self.law.log_mass(u, v, np.zeros(1)) + log_s0  # (3.6)
        return _mix(flawless, log_h0, log_g + flawed, log_hazard)

    def _reach_limits(self, u: Any, v: list[Any], a: Any, t: Array) -> tuple[Any, Any]:
        """Take an extreme mean to its limit: more flaws and as much weaker, or none at all.

        The mean grows continuously, so that a profile can pass all the way to the limit.
        """
        level = getval(u)
        if level.min() < -LIMIT and not self.has_immune:
            odds = level - np.minimum(getval(v[0]), 0) if v else level
            u = anp.where(odds < -LIMIT, -100.0, u)
        if level.max() > LIMIT and self.law.limit:
            progress = anp.clip(u - LIMIT, 0, 1) ** 3
            shift = 1000 * progress + 1e9 * progress**3 * np.isinf(t)
            u, a = u + shift, a - shift
        return u, a

    def _log_any(self, u: Any, v: list[Any]) -> Any:
        """log(1 - G(0))."""
        return log_failed(self.law.log_excess(u, v, 0.0, NEVER))

    def log_revealed(self, theta: Any, block: Block) -> Any:
        if group_of(block.x) == UNKNOWN:
            return 0.0
        (u, v), k = self._law_parameters(theta, block.x), block.x["k"]
        if self.zero == "free":
            immune, exposed = log_shares(theta[:, -1:])
            return exposed + self.law.log_mass(u, v, k - 1) if k.any() else immune
        log_mass = self.law.log_mass(u, v, k - (self.zero == "shifted"))
        return log_mass - self._log_any(u, v) if self.zero == "truncated" else log_mass

    def latent(self, theta: Array, data: Lifetimes) -> pd.DataFrame:
        """Columns run until under a millionth is left, or to 100 flaws. "more" holds the rest."""
        x = self.encode_data(data)
        unknown = x.get("group", np.zeros(len(data))) == UNKNOWN
        marginal, (least, most) = self.unit_loglik(theta, data, x), self._possible()
        columns: dict[int | str, Array] = {}
        left = np.ones(len(data))
        for k in range(least, min(most, 100) + 1):
            joint = self.unit_loglik(theta, data, self._knowing(x, np.full(len(data), float(k))))
            columns[k] = np.where(unknown, np.exp(joint - marginal), x.get("k", left) == k)
            left = left - columns[k]
            if left.max() < 1e-6:
                break
        columns["more"] = np.maximum(left, 0)
        return pd.DataFrame(columns, data.covariates.index).rename_axis(columns="flaws")


def _linear(coefficients: Any, matrix: Array) -> Any:
    return coefficients if matrix.shape[1] == 1 else coefficients @ matrix.T


def _mix(first: Any, first_hazard: Any, second: Any, second_hazard: Any) -> tuple[Any, Any]:
    """log S and log h of two subpopulations, from the log share of all units alive in each."""
    log_sf = anp.logaddexp(first, second)
    return log_sf, anp.logaddexp(first - log_sf + first_hazard, second - log_sf + second_hazard)
