"""Find the maximum of a likelihood, and judge what kind of maximum it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from relmodels._types import Array
from relmodels.data.columns import listing
from relmodels.errors import FitError
from relmodels.inference.blocks import Block, thin
from relmodels.inference.family import Family
from relmodels.inference.newton import (
    BROKEN,
    FEASIBLE,
    TOLERANCE,
    Ascent,
    Derivatives,
    least_distance,
    maximise,
)
from relmodels.inference.parameters import Parameter, equations

PILOT_ROWS = 1500  # a long dataset is first fitted on about this many rows
FLAT = 1e-7  # information below this, in working units, is none


@dataclass(frozen=True)
class Maxima:
    """The best point for each of a batch of samples."""

    theta: Array
    loglik: Array
    failed: Array
    on_boundary: Array
    cov: Array  # of theta, within the boundary and across any ridge
    open: Array  # projects onto the directions that no constraint blocks
    flat: Array  # projects onto those along which the likelihood is level
    start: Array  # which start won
    path: list[Array] = field(default_factory=list)  # log-likelihoods on the way up

    @property
    def escape(self) -> Array:
        """How far theta has gone along the level directions: a long way, if to a limit."""
        return np.einsum("rij,rj->ri", self.flat, self.theta)

    def has_error(self, gradient: Array) -> Array:
        """Whether a quantity with this gradient, shape (samples, size), has a standard error."""
        whole = np.einsum("ri,ri->r", gradient, gradient)
        movable = np.einsum("ri,rij,rj->r", gradient, self.open, gradient)
        level = np.einsum("ri,rij,rj->r", gradient, self.flat, gradient)
        return (movable > 1e-14 * whole) & (level < 1e-6 * movable)


@dataclass(frozen=True)
class Problem:
    """A family, the rows to fit (perhaps a batch of samples), and the values held fixed."""

    family: Family
    rows: list[Block]
    fixed: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def basis(self) -> Array | None:
        """Orthonormal directions in which theta is free; None if all are."""
        matrix, _ = self._system
        return null_space(matrix) if len(matrix) else None

    @cached_property
    def _system(self) -> tuple[Array, Array]:
        system = [*equations(self.family.parameters, self.fixed), *self.family.equalities]
        matrix = np.reshape([row for row, _ in system], (-1, self.family.size))
        length = np.linalg.norm(matrix, axis=1)
        return matrix / length[:, None], np.array([value for _, value in system]) / length

    @property
    def directions(self) -> Array:
        return np.eye(self.family.size) if self.basis is None else self.basis

    def is_fixed(self, parameter: Parameter, theta: Array) -> bool:
        gradient = parameter.form_gradient(theta)
        return bool(np.abs(gradient @ self.directions).sum() <= 1e-12 * np.abs(gradient).sum())

    def derivatives(self, theta: Array, samples: Array) -> Derivatives:
        return self.family.derivatives(theta, [block.samples(samples) for block in self.rows])

    def loglik(self, theta: Array) -> float:
        """The log-likelihood of one point; minus infinity where there is no model."""
        constraints = self.family.constraints
        if constraints is not None and constraints(theta[None])[0].min() < BROKEN:
            return -np.inf
        value = float(self.family.loglik(theta[None], self.rows)[0])
        return -np.inf if np.isnan(value) else value

    def admit(self, starts: Array) -> Array:
        """Move each start the least distance that gives it the fixed values and keeps it valid."""
        matrix, target = self._system
        moved = starts
        if len(matrix):
            moved = starts + (target - starts @ matrix.T) @ np.linalg.pinv(matrix).T
            if np.abs(moved @ matrix.T - target).max() > 1e-6:
                raise ValueError("The values given contradict each other. Weights must sum to 1.")
        elif self.family.constraints is None:
            return starts
        positive = list(self.family.positive)
        slack = moved[:, positive]
        normals = np.tile(np.eye(self.family.size)[positive], (len(moved), 1, 1))
        if self.family.constraints is not None:
            more = self.family.constraints(moved)
            slack, normals = np.hstack([slack, more[0]]), np.hstack([normals, more[1]])
        normals = normals @ self.directions
        movable = np.abs(normals).sum(axis=2) > 1e-12
        result = np.where((slack > 1e-8).all(axis=1, keepdims=True), moved, np.nan)
        for margin in (0.05, 1e-3, 1e-6, 0.0):
            todo = np.isnan(result[:, 0])
            needed = np.where(movable, margin, FEASIBLE)[todo] - slack[todo]
            result[todo] = (
                moved[todo] + least_distance(normals[todo], needed)[0] @ self.directions.T
            )
        if np.isnan(result).all():
            raise ValueError("No valid model has the values given.")
        return np.where(np.isnan(result), moved, result)

    def climb(self, starts: Array, tolerance: float = TOLERANCE) -> Ascent:
        """Run every start of every sample. `starts` has shape (samples, starts, size)."""
        each = starts.shape[1]
        return maximise(
            lambda theta, row: self.derivatives(theta, row // each),
            starts.reshape(-1, self.family.size),
            self.basis,
            self.family.constraints,
            tolerance,
            rivals=each,
        )

    def solve(self, starts: Array, tolerance: float = TOLERANCE) -> Maxima:
        """The highest maximum of each sample. `starts` has shape (samples, starts, size)."""
        run = self.climb(starts, tolerance)
        value = run.value.reshape(starts.shape[:2])
        reached = np.where(run.converged.reshape(value.shape), value, -np.inf)
        # Among equally high maxima take the first, so that rounding does not choose.
        winner = (reached >= reached.max(axis=1, keepdims=True) - 1e-9).argmax(axis=1)
        best = winner + starts.shape[1] * np.arange(len(value))
        failed = ~run.converged[best]
        if not self.family.has_spikes:
            failed |= value.max(axis=1) > run.value[best] + 1e-6
            best = np.where(failed, best - winner + value.argmax(axis=1), best)
        maxima = self.judge(run.theta[best], run.value[best], run.hessian[best], failed)
        return replace(maxima, start=winner, path=[values[best] for values in run.path])

    def judge(self, theta: Array, loglik: Array, hessian: Array, failed: Array) -> Maxima:
        """Find the constraints that bind and the directions that are level."""
        basis, samples = self.directions, len(theta)
        identity = np.eye(basis.shape[1])
        information = -hessian if self.basis is None else -basis.T @ hessian @ basis
        free, bound = identity, np.zeros(samples, bool)
        if self.family.constraints is not None:
            slack, normals, _ = self.family.constraints(theta)
            normals = normals @ basis
            binding = (slack < 1e-9) & (np.abs(normals).sum(axis=2) > 1e-12)
            normals, bound = normals * binding[..., None], binding.any(axis=1)
            free = identity - np.linalg.pinv(normals, rcond=1e-9) @ normals
            information = free @ information @ free + identity - free
        curvature, axes = np.linalg.eigh(information)
        level = curvature < np.maximum(FLAT, 1e-12 * curvature[:, -1:])
        axes = axes if self.basis is None and free is identity else basis @ free @ axes
        cov = (axes / np.where(level, np.inf, curvature)[:, None, :]) @ axes.mT
        ridge = level.any(axis=1)
        flat = (axes * level[:, None, :]) @ axes.mT if ridge.any() else np.zeros_like(cov)
        failed = failed | np.where(ridge, not self.family.has_limits, self._collapsed(theta))
        opened = np.broadcast_to(basis @ free @ basis.T, cov.shape)
        return Maxima(
            theta, loglik, failed, (bound | ridge) & ~failed, cov, opened, flat, np.zeros(samples)
        )

    def _collapsed(self, theta: Array) -> Array:
        """Whether a free shape has fallen to 0, where there is no distribution."""
        free = [i for i in self.family.positive if np.abs(self.directions[i]).sum() > 1e-9]
        return np.asarray((theta[..., free] < 1e-3).any(axis=-1))

    def fit(self, starts: Array, warm_up: bool = False) -> tuple[Maxima, list[float]]:
        """The maximum for a single sample, and the log-likelihoods of any warm-up steps."""
        starts = self.admit(starts)
        length = sum(len(block.rows) for block in self.rows)
        if length > 3 * PILOT_ROWS:
            starts = self._pilot(starts, PILOT_ROWS / length, warm_up)
        steps = self.family.warm_up(starts, self.rows) if warm_up and not self.fixed else [starts]
        maxima = self.solve(steps[-1][None])
        if not maxima.failed[0] and maxima.cov.max() > 1e3:
            # Just beside a curved ridge it seems to have a slight summit, so get right on to it.
            closer = self.solve(maxima.theta[None], tolerance=1e-20)
            if closer.flat.any():
                failed = np.array([not self.family.has_limits])
                maxima = replace(closer, failed=failed, on_boundary=~failed, start=maxima.start)
        if maxima.failed[0]:
            raise FitError(self._reason(maxima, starts[0]))
        early = [self.loglik(step[maxima.start[0]]) for step in steps] if len(steps) > 1 else []
        settled = self.family.settle(maxima.theta[0]) if not self.fixed else maxima.theta[0]
        if np.abs(settled - maxima.theta[0]).max() > 0:
            again = self.solve(settled[None, None])
            if again.loglik[0] > maxima.loglik[0] - 1e-6 and not again.failed[0]:
                maxima = replace(again, path=maxima.path)
        return maxima, early

    def _pilot(self, starts: Array, share: float, warm_up: bool) -> Array:
        """Climb on a sample of the rows, and keep the distinct summits that could be highest."""
        pilot = replace(self, rows=thin(self.rows, share))
        warm = self.family.warm_up(starts, pilot.rows)[-1] if warm_up and not self.fixed else starts
        run = pilot.climb(warm[None])
        sound = run.converged & ~pilot.judge(
            run.theta, run.value, run.hessian, ~run.converged
        ).flat.any(axis=(1, 2))
        twin = np.abs(run.theta[:, None] - run.theta).max(axis=2) < 1e-3
        keep = np.flatnonzero(~np.tril(twin, -1).any(axis=1))
        if len(keep) > 1:
            heights = np.array([self.loglik(theta) for theta in run.theta[keep]])
            keep = keep[heights >= heights.max() - (self.family.size + 5) / share]
        return np.where(sound[:, None], run.theta, starts)[keep]

    def undetermined(self, maxima: Maxima, parameters: Sequence[Parameter]) -> list[str]:
        """The free parameters of a single fit that have no standard error."""
        if not (maxima.on_boundary[0] or maxima.failed[0]):
            return []
        return [
            p.name
            for p in parameters
            if not self.is_fixed(p, maxima.theta[0])
            and not maxima.has_error(p.form_gradient(maxima.theta))[0]
        ]

    def _reason(self, maxima: Maxima, start: Array) -> str:
        if not np.isfinite(maxima.loglik[0]):
            return "The data are impossible at the starting or fixed values. Try others."
        theta, parameters = maxima.theta[0], self.family.parameters
        if reason := self.family.no_estimate(theta):
            return reason
        shapes = [i for i in self.family.positive if theta[i] > 1000 * max(start[i], 1)]
        if names := [p.name for p in parameters if p.plain and p.weights[shapes].any()]:
            return (
                f"The shape {listing(names)} has no finite estimate: the likelihood keeps rising "
                "as it grows, because the model can put every failure at one instant. Collect "
                "more failures, or set the shape with fixed=."
            )
        if self._collapsed(theta):
            return (
                "The shape has no estimate: the likelihood keeps rising as it falls to 0, because "
                "the data show no growth in the share failed with age. Set the shape with fixed=."
            )
        if names := self.undetermined(maxima, parameters):
            return (
                f"There is no finite estimate of {listing(names)}: the likelihood is level or "
                "keeps rising. Usually a group has no failures, or the inspections are too few "
                "to tell the parameters apart. Simplify the model, or set a value with fixed=."
            )
        return "The search found no maximum. Try another start=, or fixed=, or a simpler model."
