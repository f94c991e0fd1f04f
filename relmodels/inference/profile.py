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
        inner, outer = 0.0, np.inf  # multiples of `reach` known to fall short, and to overshoot
        multiple, softness, theta, stuck = 1.1, 0.3, self.theta, np.nan
        for _ in range(100):
            target, width = centre + multiple * reach, softness * multiple * abs(reach) / z
            point, value, drop = self._pull(quantity, target, width, theta)
            root, slope = np.sqrt(2 * max(drop, 0.0)), (target - value) / width**2
            if abs(root - z) < 3e-4 and slope:
                return float(value + (z**2 / 2 - drop) / slope)
            if root > z:
                outer = multiple
            elif (value - centre) / (target - centre) < 0.5:  # a wall or a cliff: pull harder
                if abs(value - stuck) < 1e-7 * abs(reach) or softness < 1e-5:
                    return value
                softness, outer, theta, stuck = softness / 5, np.inf, point, value
                continue
            elif multiple > 2000:
                return float(np.sign(reach) * np.inf)
            else:
                inner, theta = multiple, point
            if outer - inner < 1e-7 * inner:  # the profile jumps across the threshold here
                return value
            multiple *= min(z / max(root, 1e-9), 3.0)
            if not inner < multiple < outer or (inner and outer < np.inf and abs(root - z) > 0.02):
                multiple = (inner + outer) / 2
        raise FitError("The profile likelihood could not be followed. Try another method.")

    def _pull(
        self, quantity: Quantity, target: float, width: float, theta: Array
    ) -> tuple[Array, float, float]:
        """Where a spring to `target` comes to rest: the point, the quantity and the drop."""

        def penalised(points: Array, rows: Array) -> Derivatives:
            height, score, hessian = self.objective(points, 0 * rows)
            value, gradient = differentiate(quantity, points)
            stretch, gradient = (value - target) / width, gradient / width
            outer = gradient[:, :, None] * gradient[:, None, :]
            return height - stretch**2 / 2, score - stretch[:, None] * gradient, hessian - outer

        starts = theta[None] if self.other_starts is None else np.vstack([theta, self.other_starts])
        run = maximise(penalised, starts, self.basis, self.constraints, tolerance=1e-10, rounds=80)
        best = run.value.argmax()
        if not np.isfinite(run.value[best]):
            raise FitError("The quantity is not finite throughout the likelihood region.")
        value = float(quantity(run.theta[[best]])[0])
        drop = self.height - run.value[best] - ((value - target) / width) ** 2 / 2
        return run.theta[best], value, float(drop)
