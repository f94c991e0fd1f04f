"""The hazard of a mode with e(u) = exp(A + B u), and the derivatives of its likelihood.

The inversion formula h = (1 + e') / e gives h(u) = B + exp(-A - B u). `modes` has shape
(points, modes, coefficients of A and then B), and results have shape (points, modes, rows).
"""

from math import factorial
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval

from relmodels._types import Array
from relmodels.inference.blocks import Block
from relmodels.inference.newton import Derivatives

NEAR_ZERO = 0.01  # within this, the ratios below lose digits and their series take over


def by_mode(modes: Any, u: Array, z: Array) -> tuple[Any, Any]:
    """Cumulative hazards and hazards."""
    u, slope = np.minimum(u, 1e300)[..., None, :], modes[:, :, -1:]
    level, growth = anp.dot(modes[:, :, :-1], -z.T), slope * u
    return growth + anp.exp(level) * u * _exprel(-growth), slope + anp.exp(level - growth)


def _exprel(x: Any) -> Any:
    """(exp(x) - 1) / x, with derivatives that hold at and near 0."""
    small = np.abs(getval(x)) < NEAR_ZERO
    safe = anp.where(small, 1.0, anp.minimum(x, 600))
    ratio = anp.expm1(safe) / safe
    return anp.where(small, _series(anp.where(small, x, 0.0), 0), ratio) if small.any() else ratio


def _series(x: Any, power: int) -> Any:
    """The integral of s^power exp(s x) over 0 < s < 1, for a small x."""
    total = 0.0
    for order in range(5, -1, -1):
        total = total * x + 1 / (factorial(order) * (order + power + 1))
    return total


def _moments(x: Array, exp_x: Array) -> list[Array]:
    """Those integrals for powers 0, 1 and 2 and any x, each by parts from the one before."""
    moments = [np.expm1(x) / x]
    moments += [(exp_x - moments[0]) / x]
    moments += [(exp_x - 2 * moments[1]) / x]
    if (small := np.abs(x) < NEAR_ZERO).any():
        near, exp_near = x[small], exp_x[small]
        moments[2][small] = second = _series(near, 2)
        moments[1][small] = first = (exp_near - near * second) / 2
        moments[0][small] = exp_near - near * first
    return moments


def derivatives(modes: Array, block: Block, typical: float) -> Derivatives:
    """The log-likelihood, score and Hessian of exact or right-censored rows."""
    points, count, width = modes.shape
    z, weight = block.x["z"], block.count[..., None, :]
    u, slope = (block.lower / typical)[..., None, :], modes[:, :, -1:]
    rate, growth = np.exp(modes[:, :, :-1] @ -z.T), slope * u
    decay = np.exp(-growth)

    # Survival: minus the sum over modes of H = B u + exp(-A) * (integral of exp(-B s) up to u).
    plain, first, second = _moments(-growth, decay)
    area = rate * u
    by_a, by_ab = area * plain, -area * u * first
    value, by_b = -(growth + by_a).sum(axis=1), -u - by_ab
    by_aa, by_bb = -by_a, -area * u**2 * second

    # A failure: the log of the summed hazards of the modes that may have caused it.
    hessian = np.zeros((points, count, width, count, width))
    if block.kind == "exact":
        blamed, excess = block.x["blamed"].T, rate * decay
        hazard = ((slope + excess) * blamed).sum(axis=1)
        value = value + np.log(hazard / typical)
        share = blamed / hazard[:, None]
        pull = share * excess
        push = share - pull * u
        by_a, by_b = by_a - pull, by_b + push
        by_aa, by_ab, by_bb = by_aa + pull, by_ab + pull * u, by_bb + pull * u**2
        scores = np.concatenate([-pull[:, :, None] * z.T, push[:, :, None]], axis=2)
        scores = scores.reshape(points, count * width, -1)
        hessian -= ((scores * weight) @ scores.mT).reshape(hessian.shape)

    own = np.einsum("pjajb->pjab", hessian)  # a view of the blocks on the diagonal
    cross = (weight * by_ab) @ z
    own[..., :-1, :-1] += ((weight * by_aa)[:, :, None] * z.T) @ z
    own[..., :-1, -1] += cross
    own[..., -1, :-1] += cross
    own[..., -1, -1] += np.vecdot(by_bb, weight)
    score = np.concatenate([(weight * by_a) @ z, np.vecdot(by_b, weight)[..., None]], axis=2)
    size = count * width
    return np.vecdot(value, block.count), score.reshape(-1, size), hessian.reshape(-1, size, size)
