"""The M-step as Kim, Yun and Dohi give it: one parameter at a time, in the data's own units."""

import numpy as np

from relmodels._types import Array
from relmodels.errors import DataError, FitError
from relmodels.inference.blocks import Block
from relmodels.models.mixed.family import Mixture

MOST_SWEEPS = 200_000


def coordinate_step(
    family: Mixture, theta: Array, rows: list[Block], tolerance: float
) -> tuple[Array, int]:
    """One EM iteration, and the number of sweeps over lambda, beta and eta that it took."""
    completed, p = family.expect(theta[None], rows)
    completed = [block for block in completed if block.kind != "unwatched"]
    if any(block.kind not in ("exact", "right") for block in completed):
        raise DataError('The paper\'s M-step is for exact or right-censored times. Use "joint".')
    weight = np.concatenate([block.count.ravel() for block in completed])
    failed = weight * np.concatenate([[b.kind == "exact"] * len(b.rows) for b in completed])
    log_t = np.log(np.concatenate([block.lower for block in completed]))
    stress = np.concatenate([block.x["z"][:, 1] for block in completed])
    stress = family.scaling.mean + family.scaling.sd * stress
    failures = failed.sum()

    named = {parameter.name: float(parameter.value(theta)) for parameter in family.parameters}
    lam, beta, eta = named["lambda"], named.get("beta", 1.0), named["eta"]
    for sweep in range(1, MOST_SWEEPS + 1):
        before = lam, beta, eta
        lam = failures / (weight @ np.exp(beta * log_t + eta * stress))
        if not family.exponential:
            beta = _line_search(beta, log_t, lam * weight * np.exp(eta * stress), failed, failures)
        eta = _line_search(eta, stress, lam * weight * np.exp(beta * log_t), failed, 0.0)
        if not 0 < lam < np.inf:
            break
        if np.abs(np.subtract((lam, beta, eta), before)).max() < tolerance:
            values = [lam, *[beta] * (not family.exponential), eta, *p[0]]
            return family.theta_of(dict(zip(named, values, strict=True))), sweep
    raise FitError('The M-step did not settle. Try another start, or m_step="joint".')


def _line_search(value: float, x: Array, scale: Array, failed: Array, logs: float) -> float:
    """Maximise the concave function logs * log(v) + sum(failed * v * x - scale * exp(v * x))."""
    target, longest = failed @ x, 1 / np.abs(x).max()
    for _ in range(200):
        pull = scale * np.exp(value * x) * x
        slope, curvature = target - pull.sum(), pull @ x
        if logs:
            slope, curvature = slope + logs / value, curvature + logs / value**2
        step = min(max(slope / curvature, -longest, -value / 2 if logs else -np.inf), longest)
        value += step
        if not abs(step) > 1e-7 * longest:  # Newton's next step would be below rounding
            break
    return value
