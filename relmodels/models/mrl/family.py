"""The likelihood of competing modes, each with e(t) = exp(a + b t + beta'z).

Time is measured in units of a typical time T. For each mode in turn, theta holds the coefficients
of A = a + beta'z - log T, and then B = b T.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd
from autograd.scipy.special import logsumexp

from relmodels._types import Array, Covariates
from relmodels.data.columns import fold, label, listing
from relmodels.data.formula import Design
from relmodels.data.lifetimes import Lifetimes
from relmodels.errors import DataError
from relmodels.inference.blocks import Block, group_of
from relmodels.inference.family import Family, add_up
from relmodels.inference.newton import BROKEN, Derivatives
from relmodels.inference.parameters import IDENTITY, Parameter
from relmodels.models.mrl.hazard import at_nodes, by_mode, derivatives


class Competing(Family):
    """``x["acting"]`` marks the modes at work, and ``x["blamed"]`` those whose hazard counts."""

    has_limits = multimodal = True

    def __init__(self, design: Design, modes: Sequence[str], typical: float, masked: bool) -> None:
        self.design, self.modes, self.typical, self.masked = design, list(modes), typical, masked
        self.variables = design.variables
        self.shape = len(modes), design.size + 1
        self.size = len(modes) * (design.size + 1)
        self.picks = np.eye(self.size).reshape(*self.shape, self.size)
        self.parameters = []
        for mode, picks in zip(modes, self.picks, strict=True):
            tag, (a, *betas) = f"[{mode}]" * bool(mode), design.to_user @ picks[:-1]
            self.parameters += [
                Parameter(f"a{tag}", IDENTITY, a, np.log(typical)),
                Parameter(f"b{tag}", IDENTITY, picks[-1] / typical),
                *(
                    Parameter(f"beta{tag}:{name}", IDENTITY, beta)
                    for name, beta in zip(design.names, betas, strict=True)
                ),
            ]
        self._guarded: list[Array] = [np.empty((0, design.size))] * len(modes)
        if masked:
            self.remark = (
                "No cause is known, so the labels of the modes are arbitrary. They are numbered "
                "in order of b, unless a value was fixed."
            )

    # Rows.

    def encode(self, frame: pd.DataFrame | None, size: int) -> Covariates:
        everyone = np.ones((size, len(self.modes)), bool)
        return {"z": self.design.matrix(frame, size), "acting": everyone, "blamed": everyone}

    def encode_data(self, data: Lifetimes) -> Covariates:
        codes, labels = pd.factorize(data.cause)
        folded = [fold(mode) for mode in self.modes]
        known = [folded.index(fold(c)) + 1 if c and fold(c) in folded else 0 for c in labels]
        group = np.array(known)[codes] * data.event * (len(self.modes) > 1)
        return self._blaming(super().encode_data(data), group)

    def _blaming(self, x: Covariates, group: Array) -> Covariates:
        """`group` is 0 for any mode, and j + 1 for mode j."""
        table = np.vstack([np.ones(len(self.modes)), np.eye(len(self.modes))]).astype(bool)
        return x | {"group": group, "blamed": table[group]}

    def unobserved(self, x: Covariates) -> Covariates:
        return self._blaming(x, 0 * x["group"])

    def reveals(self, data: Lifetimes) -> bool:
        return bool(self.encode_data(data)["group"].any())

    def for_cause(self, x: Covariates, cause: object) -> Covariates:
        chosen = np.array([fold(mode) == fold(label(cause)) for mode in self.modes])
        if not chosen.any():
            modes = listing(filter(None, self.modes))
            raise DataError(f"There is no cause {cause!r}. The named modes are: {modes}.")
        return x | {"acting": x["acting"] & chosen, "blamed": x["blamed"] & chosen}

    # The likelihood.

    def _by_mode(self, theta: Any, t: Array, z: Array) -> tuple[Any, Any]:
        """Cumulative hazards, and hazards times T, with shape (points, modes, rows)."""
        return by_mode(anp.reshape(theta, (-1, *self.shape)), t / self.typical, z)

    def curves(self, theta: Any, t: Array, x: Covariates) -> tuple[Any, Any]:
        cumulative, hazard = self._by_mode(theta, t, x["z"])
        hazard = anp.maximum(_sum_over(x["blamed"], hazard), 1e-300)
        return -_sum_over(x["acting"], cumulative), anp.log(hazard) - np.log(self.typical)

    def row_loglik(self, theta: Any, block: Block, at_ends: Sequence[Any] = ()) -> Any:
        """For a known cause within an interval, the integral of that cause's density."""
        if not _needs_integral(block):
            return super().row_loglik(theta, block, at_ends)
        nodes, log_weights = at_nodes(block)
        density = anp.reshape(super().row_loglik(theta, nodes), (-1, *log_weights.shape))
        return logsumexp(density + log_weights, axis=2)

    def derivatives(self, theta: Array, rows: list[Block]) -> Derivatives:
        """In closed form, but for intervals of unknown cause, which autograd does well enough."""
        modes = theta.reshape(-1, *self.shape)
        parts, others = [], []
        for block in rows:
            if block.kind in ("exact", "right") or _needs_integral(block):
                parts.append(derivatives(modes, block, self.typical))
            else:
                others.append(block)
        return add_up([*parts, super().derivatives(theta, others)] if others else parts)

    def latent(self, theta: Array, data: Lifetimes) -> pd.DataFrame:
        if len(self.modes) == 1:
            raise ValueError("There is one mode, so no cause is hidden.")
        x = self.encode_data(data)
        self.check_valid(theta, x)
        if stray := set(map(fold, data.cause[data.event & (x["group"] == 0)])) - {""}:
            raise DataError(
                f"There is no cause {listing(stray)}. The modes are {listing(self.modes)}."
            )
        given = [self._blaming(x, np.full(len(data), j + 1)) for j in range(len(self.modes))]
        joint = np.column_stack([self.unit_loglik(theta, data, one) for one in given])
        odds = np.where(x["blamed"], np.exp(joint - joint.max(axis=1, keepdims=True)) + 1e-300, 0)
        posterior = pd.DataFrame(odds / odds.sum(axis=1, keepdims=True), data.covariates.index)
        return posterior.set_axis(pd.Index(self.modes, name="cause"), axis=1)[data.event]

    def draw(self, theta: Array, t: Array, x: Covariates, rng: np.random.Generator) -> Array | None:
        if self.modes == [""]:
            return None
        running = np.cumsum(self._by_mode(theta, t, x["z"])[1][0], axis=0)
        return np.array(self.modes, dtype=object)[
            (running < rng.random(len(t)) * running[-1]).sum(0)
        ]

    # Validity: where b < 0 the hazard is least at t = 0, where it is (B + exp(-A)) / T.

    def valid_at(self, x: Covariates) -> Self:
        family = copy(self)
        family._guarded = [
            _corners(np.vstack([before, x["z"][acting]]))
            for before, acting in zip(self._guarded, x["acting"].T, strict=True)
        ]
        pairs = list(zip(family._guarded, self.picks, strict=True))
        family._level = np.vstack([z @ picks[:-1] for z, picks in pairs])
        family._slope = np.vstack([np.tile(picks[-1], (len(z), 1)) for z, picks in pairs])
        family.constraints = family._first_hazards
        return family

    _level: Array  # A = _level @ theta, for each mode at each guarded condition
    _slope: Array

    def _first_hazards(self, theta: Array) -> Derivatives:
        rate = np.exp(np.minimum(-theta @ self._level.T, 30))
        pull = rate[..., None] * self._level
        bends = pull[..., None] * self._level[:, None]
        return theta @ self._slope.T + rate, self._slope - pull, bends

    def check_valid(self, theta: Array, x: Covariates) -> None:
        hazard = self._by_mode(theta[None], np.zeros(len(x["z"])), x["z"])[1][0]
        bad = (hazard < BROKEN) & x["acting"].T
        if bad.any():
            mode, row = np.argwhere(bad)[0]
            values = self.design.mean + self.design.sd * x["z"][row, 1:]
            where = ", ".join(
                f"{n} = {v:.6g}" for n, v in zip(self.design.names, values, strict=True)
            )
            raise DataError(
                f"The model is not a distribution{f' at {where}' * bool(where)}: the hazard"
                f"{self._of(mode)} is negative at early times, so reliability would exceed 1. "
                "Fit it with valid_at= naming these conditions, or use another model."
            )

    def _of(self, mode: int) -> str:
        return f" of mode {self.modes[mode]!r}" * bool(self.modes[mode])


def _needs_integral(block: Block) -> bool:
    return block.kind in ("left", "interval") and group_of(block.x) > 0


def _sum_over(chosen: Array, values: Any) -> Any:
    return anp.sum(values if chosen.all() else anp.where(chosen.T, values, 0.0), axis=1)


def _corners(z: Array) -> Array:
    """Rows among which every linear function of the rows has its extremes."""
    if z.shape[1] <= 2:
        return np.unique(z[[z[:, -1].argmin(), z[:, -1].argmax()]], axis=0) if len(z) else z
    z = pd.DataFrame(z).drop_duplicates().to_numpy()
    if len(z) > 50 and z.shape[1] <= 7:
        from scipy.spatial import ConvexHull, QhullError

        try:
            return z[ConvexHull(z[:, 1:]).vertices]
        except QhullError:  # the rows lie in a plane, which the check of the formula reports
            return z
    return z
