"""The likelihood of the mixed proportional hazards model, with its derivatives and EM step.

theta is (intercept, effect of standardised stress, b, p_1, ..., p_g).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import autograd.numpy as anp
import numpy as np
import pandas as pd
from autograd.tracer import getval

from relmodels._types import Array, Covariates
from relmodels.data.columns import Column, label, listing
from relmodels.data.formula import Design, Scaling
from relmodels.data.lifetimes import Lifetimes
from relmodels.inference.blocks import Block, group_of
from relmodels.inference.family import Family, add_up
from relmodels.inference.newton import Derivatives, maximise
from relmodels.inference.parameters import IDENTITY, LOG, LOGIT, Parameter, unit
from relmodels.inference.problem import Problem
from relmodels.models._line import Clock, Line, capped_exp, line_derivatives, terms

LABORATORY, CATEGORISED, UNCATEGORISED = range(3)


def classify(
    data: Lifetimes, stress: str, field: str | None, levels: Array
) -> tuple[Array, Array, Array]:
    """Each row's stress (NaN if blank), kind of unit, and index among the levels."""
    column = Column.of(data.covariates, stress)
    values = column.numbers()
    blank = np.isnan(values)
    in_field = blank if field is None else Column.of(data.covariates, field).flags("a field unit")
    column.refuse(np.isinf(values), "is not a finite stress. Correct it.")
    column.refuse(blank & ~in_field, "is blank on a laboratory unit. Give its stress.")
    match = np.isclose(values[:, None], levels, rtol=0, atol=1e-9 * np.ptp(levels))
    column.refuse(
        in_field & ~blank & ~match.any(axis=1),
        f"is not one of the levels, {listing(levels)}, but the unit is a field unit. "
        "Add it to levels=, or leave the cell blank.",
    )
    return values, in_field.astype(int) + blank, match.argmax(axis=1)


class Mixture(Family):
    """Without `weighted` there are no weights p, as when every unit is a laboratory unit."""

    def __init__(
        self,
        stress: str,
        field: str | None,
        levels: Array,
        scaling: Scaling,
        clock: Clock,
        exponential: bool,
        weighted: bool,
        hidden: bool,
    ) -> None:
        self.stress, self.field, self.levels = stress, field, levels
        self.scaling, self.clock, self.exponential = scaling, clock, exponential
        self.variables, self.needs_at = [stress], not weighted
        self.has_limits = self.multimodal = hidden
        self.z = scaling.standardise(levels[:, None])
        self.size, self.positive = 3 + weighted * len(levels), [2]

        picks = np.eye(self.size)
        log_rate, eta = scaling.to_user @ picks[:2]
        self.parameters = [
            Parameter("lambda", LOG, log_rate - picks[2] * clock.centre / clock.spread),
            *[Parameter("beta", LOG, picks[2] / clock.spread, plain=True)] * (not exponential),
            Parameter("eta", IDENTITY, eta),
            *(
                Parameter(f"p[{label(level)}]", LOGIT, pick, plain=True)
                for level, pick in zip(levels, picks[3:], strict=False)
            ),
        ]
        self.equalities = [(picks[2], clock.spread)] * exponential
        if weighted:
            self.equalities += [(picks[3:].sum(axis=0), 1.0)]
            self.constraints = self._weights

    def _weights(self, theta: Array) -> Derivatives:
        normals = np.tile(np.eye(self.size)[3:], (len(theta), 1, 1))
        return theta[:, 3:], normals, np.zeros((*normals.shape, self.size))

    # Rows.

    def encode(self, frame: pd.DataFrame | None, size: int) -> Covariates:
        if frame is None:
            return self.at_level(np.zeros(size, int), UNCATEGORISED)
        column = Column.of(frame, self.stress)
        values = column.numbers()
        column.refuse(~np.isfinite(values), "is not a stress. For the field, leave out at=.")
        z = self.scaling.standardise(values[:, None])
        return self.at_level(np.zeros(size, int), LABORATORY) | {"z": z}

    def at_level(self, level: Array, kind: int) -> Covariates:
        return {"z": self.z[level], "level": level, "group": np.full(len(level), kind)}

    def encode_data(self, data: Lifetimes) -> Covariates:
        values, kind, level = classify(data, self.stress, self.field, self.levels)
        values = np.where(kind == LABORATORY, values, self.levels[level])
        return {"z": self.scaling.standardise(values[:, None]), "level": level, "group": kind}

    def unobserved(self, x: Covariates) -> Covariates:
        return x | {"group": np.where(x["group"] == LABORATORY, LABORATORY, UNCATEGORISED)}

    def reveals(self, data: Lifetimes) -> bool:
        return CATEGORISED in self.encode_data(data)["group"]

    def record(self, frame: pd.DataFrame) -> pd.DataFrame:
        in_field = frame.columns.empty
        frame = frame.assign(**{self.stress: np.nan}) if in_field else frame
        return frame.assign(**{self.field: in_field}) if self.field else frame

    def conditions(self, data: Lifetimes) -> pd.DataFrame:
        values, kind, _ = classify(data, self.stress, self.field, self.levels)
        return pd.DataFrame({self.stress: np.where(kind == LABORATORY, values, np.nan)})

    def strata(self, data: Lifetimes) -> Array:
        codes = pd.factorize(self.conditions(data)[self.stress])[0] + 1  # 0 is the field
        replicated = np.bincount(codes, data.count)[1:].min(initial=2) >= 2
        return codes if replicated else np.minimum(codes, 1)

    # The likelihood.

    def curves(self, theta: Any, t: Array, x: Covariates) -> tuple[Any, Any]:
        if group_of(x) != UNCATEGORISED:
            w, log_hazard = self.clock.line(theta[:, :2] @ x["z"].T, theta[:, 2:3], t)
            return -anp.exp(w), log_hazard
        p = theta[:, 3:].T[..., None]  # from here on the first axis runs over levels
        w, log_hazard = self.clock.line((self.z @ theta[:, :2].T)[..., None], theta[:, 2:3], t)
        hazard, present = capped_exp(w), getval(p) > 0
        least = np.where(present, getval(hazard), np.inf).min(axis=0)
        alive = p * anp.exp(anp.minimum(least - hazard, 1.0))  # survivors, times exp(least)
        failed = anp.sum(p * -anp.expm1(-hazard), axis=0)
        log_sf = anp.where(
            failed < 0.5,
            anp.log1p(-anp.minimum(failed, 0.5)),
            anp.log(anp.sum(alive, axis=0)) - least,
        )
        top = np.where(getval(alive) > 0, getval(log_hazard), -np.inf).max(axis=0)
        rate = anp.sum(alive * capped_exp(log_hazard - top), axis=0) / anp.sum(alive, axis=0)
        return log_sf, top + anp.log(rate)

    def log_revealed(self, theta: Any, block: Block) -> Any:
        return anp.log(theta[:, 3 + block.x["level"]]) if group_of(block.x) == CATEGORISED else 0.0

    def derivatives(self, theta: Array, rows: list[Block]) -> Derivatives:
        return add_up([self._block_derivatives(theta, block) for block in rows])

    def _block_derivatives(self, theta: Array, block: Block) -> Derivatives:
        score, hessian = np.zeros_like(theta), np.zeros((*theta.shape, self.size))
        if group_of(block.x) == UNCATEGORISED:
            return self._louis(theta, block, score, hessian)
        value, score[:, :3], hessian[:, :3, :3] = line_derivatives(self.clock, theta[:, :3], block)
        if group_of(block.x) == CATEGORISED:
            seen = self._per_level(block)
            p, index = np.where(seen > 0, theta[:, 3:], 1), np.arange(3, self.size)
            value = value + np.sum(seen * np.log(p), axis=1)
            score[:, 3:], hessian[:, index, index] = seen / p, -seen / p**2
        return value, score, hessian

    def _per_level(self, block: Block) -> Array:
        return block.count @ np.eye(len(self.levels))[block.x["level"]]

    def _by_level(self, theta: Array, block: Block) -> tuple[Any, Array, Array]:
        """Terms at each level; each row's log-likelihood; and each level's likelihood over it."""
        part = terms(self.clock, block, (self.z @ theta[:, :2].T)[..., None], theta[:, 2:3])
        top = part.value.max(axis=0)
        ratio = np.exp(part.value - top)
        total = np.einsum("kpr,pk->pr", ratio, theta[:, 3:])
        return part, top + np.log(total), ratio / total

    def _louis(self, theta: Array, block: Block, score: Array, hessian: Array) -> Derivatives:
        """Louis's identity: the mean complete-data Hessian plus the variance of the score."""
        part, value, ratio = self._by_level(theta, block)
        p, count, z = theta[:, 3:].T, block.count, self.z
        by_a, by_b = ratio * part.a, ratio * part.b
        scores = np.empty((len(theta), self.size, value.shape[1]))  # of each row
        scores[:, :2] = (p.T[:, None] * z.T) @ by_a.swapaxes(0, 1)
        scores[:, 2], scores[:, 3:] = np.einsum("kpr,kp->pr", by_b, p), ratio.swapaxes(0, 1)

        def mean_square(second: Array, first: Array, other: Array) -> Array:
            return p * np.vecdot(ratio * second + first * other, count)

        aa, ab = mean_square(part.aa, by_a, part.a), mean_square(part.ab, by_a, part.b)
        hessian[:, :2, :2] = np.einsum("kp,ki,kj->pij", aa, z, z)
        hessian[:, 2, :2] = ab.T @ z
        hessian[:, 2, 2] = mean_square(part.bb, by_b, part.b).sum(axis=0)
        hessian[:, 3:, :2] = np.vecdot(by_a, count).T[..., None] * z
        hessian[:, 3:, 2] = np.vecdot(by_b, count).T
        weighted = scores * count[..., None, :]
        hessian = np.tril(hessian) + np.tril(hessian, -1).mT - weighted @ scores.mT
        return np.vecdot(value, count), score + weighted.sum(axis=2), hessian

    # EM.

    def expect(self, theta: Array, rows: list[Block]) -> tuple[list[Block], Array]:
        """The E-step: rows with each hidden unit shared among the levels, and the next weights."""
        completed, units = [], np.zeros((len(theta), len(self.levels)))
        for block in rows:
            if group_of(block.x) == UNCATEGORISED:
                shares = self._by_level(theta, block)[2] * theta[:, 3:].T[..., None] * block.count
                units += shares.sum(axis=2).T
                for k, count in enumerate(shares):
                    x = self.at_level(np.full(len(block.rows), k), LABORATORY)
                    completed.append(replace(block, count=count, x=x))
            else:
                units += self._per_level(block) * (group_of(block.x) == CATEGORISED)
                completed.append(block)
        return completed, (units / units.sum(axis=1, keepdims=True))[:, : self.size - 3]

    def em_step(self, theta: Array, rows: list[Block], rounds: int = 300) -> Array:
        """One EM iteration. Q is concave in the line's coordinates, so Newton maximises it."""
        completed, p = self.expect(theta, rows)

        def q(line: Array, which: Array) -> Derivatives:
            return add_up([line_derivatives(self.clock, line, b.samples(which)) for b in completed])

        basis = np.eye(3)[:, :2] if self.exponential else None
        return np.hstack([maximise(q, theta[:, :3], basis, rounds=rounds).theta, p])

    def warm_up(self, starts: Array, rows: list[Block]) -> list[Array]:
        steps = [starts]
        if self.multimodal and all(block.count.min() > 0 for block in rows):  # no late entry
            for _ in range(2):
                steps.append(self.em_step(steps[-1], rows, rounds=3))
        return steps

    # The search.

    def starts(self, data: Lifetimes, problem: Problem) -> Array:
        rows = [b for b in problem.rows if b.kind != "unwatched"]
        if not self.multimodal:
            self.scaling.check_rank(np.vstack([b.x["z"] for b in rows]))
        pooled = [replace(b, x={"z": b.x["z"][:, :1]}) for b in rows]
        line = Line(Design(None, None), self.clock, 1.0 if self.exponential else None)
        names = zip(line.parameters, ["lambda", "beta"], strict=True)  # for the line's errors
        line.parameters = [replace(parameter, name=name) for parameter, name in names]
        return self.spread_starts(line.best(data, pooled, strict=not problem.fixed)[None])[0]

    def spread_starts(self, pooled: Array) -> Array:
        """Starts, shape (samples, starts, size), around lines fitted without regard to stress.

        The likelihood of hidden levels has modes for both signs of the stress effect.
        """
        g = self.size - 3
        even = np.full(g, 1 / max(g, 1))
        shapes = [(0.0, even)]
        if self.multimodal:
            shapes = [(effect, even) for effect in (0.7, -0.7)]
            shapes += [(e, (even + 4 * unit(g, k)) / 5) for e in (1.5, -1.5) for k in (0, -1)]
            shapes += [(effect, even) for effect in (3.0, -3.0) if not self.exponential]
        starts = np.empty((len(pooled), len(shapes), self.size))
        for i, (effect, p) in enumerate(shapes):
            widen = 1 if self.exponential else np.hypot(1, effect / 2)  # mixing flattens the line
            intercept = widen * pooled[:, 0] - (effect * p @ self.z[:, 1] if effect else 0)
            starts[:, i, 0], starts[:, i, 1] = intercept, effect
            starts[:, i, 2], starts[:, i, 3:] = widen * pooled[:, 1], p
        return starts

    def boundary(self, theta: Array, undetermined: Sequence[str]) -> list[str]:
        empty = [p.name for p in self.parameters if p.is_weight and p.value(theta) < 1e-9]
        edges = [f"the weight {name} is 0" for name in empty if name in undetermined]
        if "eta" in undetermined:
            edges.append("the data do not fix the effect of stress")
        return edges

    def latent(self, theta: Array, data: Lifetimes) -> pd.DataFrame:
        x = self.encode_data(data)
        if self.needs_at or not x["group"].any():
            raise ValueError("There are no field units, so no level is hidden.")
        posterior = np.eye(len(self.levels))[x["level"]]
        hidden = x["group"] == UNCATEGORISED
        for k, p in enumerate(np.maximum(theta[3:], 0)):
            at_k = self.unit_loglik(theta, data, self.at_level(np.full(len(data), k), LABORATORY))
            posterior[hidden, k] = np.log(p) + at_k[hidden]
        odds = np.exp(posterior[hidden] - posterior[hidden].max(axis=1, keepdims=True))
        posterior[hidden] = odds / odds.sum(axis=1, keepdims=True)
        columns = pd.Index(pd.to_numeric(self.levels, downcast="integer"), name=self.stress)
        return pd.DataFrame(posterior, data.covariates.index, columns)[x["group"] != LABORATORY]
