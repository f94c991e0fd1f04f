"""The extreme of any quantity over a likelihood region.

One routine gives profile intervals for parameters and predictions, and simultaneous bounds.
It ties the quantity to a target with a spring (a quadratic penalty) and maximises. Wherever the
quantity comes to rest, no other point with that value is more likely, so each solution lies on
the profile. The target then moves until the profile has dropped far enough.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmodels._types import Array
from relmodels.errors import FitError
from relmodels.inference.newton import Constraints, Derivatives, Objective, maximise

Quantity = Callable[[Array], Array]  # from points (rows, size) to values (rows, ...)


def differentiate(quantity: Quantity, theta: Array) -> tuple[Array, Array]:
    """Values (rows, ...) and gradients (rows, size, ...), by central differences."""
    rows, size = theta.shape
    steps = 1e-5 * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    values = quantity((theta[:, None] + steps).reshape(-1, size))
    values = values.reshape(rows, len(steps), *values.shape[1:])
    return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / 2e-5


def _expand(quantity: Quantity, theta: Array) -> Derivatives:
    """A scalar quantity with its gradient and Hessian, by central differences."""
    rows, size = theta.shape
    i, j = np.triu_indices(size)
    steps = 1e-4 * np.where((i == j)[:, None], np.eye(size)[i], np.eye(size)[i] + np.eye(size)[j])
    points = theta[:, None] + np.vstack([np.zeros(size), steps, -steps])
    values = quantity(points.reshape(-1, size)).reshape(rows, -1)
    centre, ahead, behind = np.split(values, [1, 1 + len(steps)], axis=1)
    second = (ahead - 2 * centre + behind) / 1e-8
    own, hessian = second[:, i == j], np.empty((rows, size, size))
    hessian[:, i, j] = hessian[:, j, i] = np.where(
        i == j, second, (second - own[:, i] - own[:, j]) / 2
    )
    return (
        centre[:, 0],
        (ahead - behind)[:, i == j] / 2e-4,
        np.where(np.isfinite(hessian), hessian, 0),
    )


@dataclass(frozen=True)
class Surface:
    """A log-likelihood, with its summit."""

    objective: Objective
    theta: Array
    height: float
    cov: Array
    basis: Array | None = None
    constraints: Constraints | None = None
    other_starts: Array | None = None  # needed to get off a plateau

    def bounds(self, quantity: Quantity, z: float, signs: tuple[int, ...] = (-1, 1)) -> list[float]:
        """Least (-1) and greatest (1) values where the log-likelihood is within z^2 / 2."""
        (centre,), (gradient,) = differentiate(quantity, self.theta[None])
        error = np.sqrt(np.abs(gradient @ self.cov @ gradient))
        reach = z * error if error > 1e-9 * abs(centre) else 0.25 * max(abs(centre), 0.5)
        return [self._walk(quantity, centre, sign * reach, z) for sign in signs]

    def _walk(self, quantity: Quantity, centre: float, reach: float, z: float) -> float:
        """Follow the summit's own ridge, and turn to the other starts only to check its end."""
        bound, starts = (
            self._follow(quantity, centre, reach, z, self.theta[None]),
            self.other_starts,
        )
        if starts is None or np.isinf(bound):
            return bound
        span = np.sign(reach) * max(abs(bound - centre), 0.01 * abs(reach))
        _, value, drop = self._pull(quantity, bound + 0.005 * span, 0.03 * abs(span) / z, starts)
        if drop < z**2 / 2 and (value - bound) / reach > 0:
            return self._follow(quantity, centre, reach, z, np.vstack([self.theta, starts]))
        return bound

    def _follow(
        self, quantity: Quantity, centre: float, reach: float, z: float, starts: Array
    ) -> float:
        """Solve root(distance) = z by a guarded secant method.

        Distances are in multiples of `reach`, and a root is the square root of twice a drop.
        """
        inner, outer, last = 0.0, np.inf, (0.0, 0.0)  # falls short, overshoots, tried last
        aim, rise, softness = 1.0, z, 0.25
        for attempt in range(100):
            width = softness * max(aim - inner, 0.2 * aim) / z
            target = aim + min(z * rise * width**2, aim)  # allow for the stretch of the spring
            point, value, drop = self._pull(
                quantity, centre + target * reach, width * abs(reach), starts
            )
            if np.isinf(drop):
                raise FitError("The quantity is not finite throughout the likelihood region.")
            distance, root = (value - centre) / reach, np.sqrt(2 * max(drop, 0.0))
            if abs(root - z) < 1e-3 and target > distance:  # the spring's pull is the slope
                return float(value + reach * (z**2 / 2 - drop) * width**2 / (target - distance))

            held_back = not inner + (aim - inner) / 4 < distance < outer
            if root > z:
                outer = min(outer, distance)
            elif distance >= inner:
                inner, starts = distance, np.vstack([point, starts[1:]])
            if held_back:  # by a wall, a cliff or a hollow in the profile, so pull harder
                softness /= 5
                if softness < 1e-5 or (
                    outer == np.inf and abs(distance - last[0]) < 1e-7 and attempt
                ):
                    return centre + reach * (inner if outer == np.inf else outer)
            elif outer - inner < 1e-5 * inner:  # the profile jumps across the threshold here
                return centre + reach * outer
            elif inner > 2000 and outer == np.inf:
                return float(np.sign(reach) * np.inf)
            else:
                rise = max((root - last[1]) / (distance - last[0]), 1e-9)
                aim = min(distance + (z - root) / rise, 4 * distance)
            if not inner < aim < outer or (outer < np.inf and attempt % 4 == 3):
                aim = min((inner + outer) / 2, 2 * inner + 1)
            last = distance, root
        raise FitError("The profile likelihood could not be followed. Try another method.")

    def _pull(
        self, quantity: Quantity, target: float, width: float, starts: Array
    ) -> tuple[Array, float, float]:
        """Where a spring to `target` comes to rest: the point, the quantity and the drop."""

        def penalised(points: Array, rows: Array) -> Derivatives:
            height, score, hessian = self.objective(points, 0 * rows)
            value, gradient, bend = _expand(quantity, points)
            stretch, gradient = (value - target) / width, gradient / width
            outer = (
                gradient[:, :, None] * gradient[:, None] + (stretch / width)[:, None, None] * bend
            )
            return height - stretch**2 / 2, score - stretch[:, None] * gradient, hessian - outer

        run = maximise(
            penalised,
            starts,
            self.basis,
            self.constraints,
            tolerance=1e-9,
            rounds=80,
            rivals=len(starts),
        )
        best = run.value.argmax()
        if not np.isfinite(run.value[best]):
            return starts[0], target, np.inf
        value = float(quantity(run.theta[[best]])[0])
        drop = self.height - run.value[best] - ((value - target) / width) ** 2 / 2
        return run.theta[best], value, float(drop)
