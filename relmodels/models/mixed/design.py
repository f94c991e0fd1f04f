"""How many units of each kind a study of the mixed model observes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels._types import Array, Seed
from relmodels.data.lifetimes import Lifetimes
from relmodels.errors import DataError, check_whole
from relmodels.inference.blocks import Block
from relmodels.inference.distribution import Distribution, quietly
from relmodels.models.mixed.family import CATEGORISED, LABORATORY, UNCATEGORISED, Mixture


@dataclass(frozen=True)
class MixedDesign:
    """A plan for collecting the three kinds of unit that :class:`MixedPH` fits.

    Parameters
    ----------
    uncategorised : int
        Field units whose level is not recorded.
    categorised : int
        Field units whose level is recorded. The levels fall as the weights dictate.
    laboratory : int
        Laboratory units at each level.
    censor_at : float
        The age at which watching stops.

    Examples
    --------
    >>> model = rm.MixedPH("s", levels=[0, 1], field="field", baseline="exponential")
    >>> truth = model.with_params({"lambda": 1.5, "eta": 2, "p[0]": 0.4, "p[1]": 0.6})
    >>> rm.MixedDesign(uncategorised=30, laboratory=10).simulate(truth, seed=1)
    <Lifetimes: 50 units in 50 rows, 50 failed>
    """

    uncategorised: int = 0
    categorised: int = 0
    laboratory: int = 0
    censor_at: float = np.inf

    def __post_init__(self) -> None:
        for name in ("uncategorised", "categorised", "laboratory"):
            object.__setattr__(self, name, check_whole(name, getattr(self, name), 0))
        if not self.uncategorised + self.categorised + self.laboratory:
            raise DataError("The design has no units.")
        if not self.censor_at > 0:
            raise DataError(f"censor_at must be a positive time; got {self.censor_at!r}.")

    @quietly
    def simulate(self, distribution: Distribution, *, seed: Seed = None) -> Lifetimes:
        """Draw one sample from `distribution`: a `MixedPH` fit, or ``model.with_params(...)``."""
        family, kind, (level,), (life,) = self._draw(distribution, np.random.default_rng(seed), 1)
        frame = pd.DataFrame(
            {family.stress: np.where(kind == UNCATEGORISED, np.nan, family.levels[level])}
        )
        if family.field is not None:
            frame[family.field] = kind != LABORATORY
        return Lifetimes(frame, time=np.minimum(life, self.censor_at), event=life <= self.censor_at)

    def _draw(
        self, truth: Distribution, rng: np.random.Generator, size: int
    ) -> tuple[Mixture, Array, Array, Array]:
        """The kind of each unit, and its level and life in each of `size` samples."""
        family, theta = truth._family, truth._theta
        in_field = self.uncategorised + self.categorised
        if not isinstance(family, Mixture) or (in_field and family.needs_at):
            raise DataError("A MixedDesign needs a MixedPH distribution, with its weights.")
        if self.categorised and family.field is None:
            raise DataError("To tell categorised from laboratory units, give MixedPH a field=.")
        g = len(family.levels)
        sizes = [self.uncategorised, self.categorised, g * self.laboratory]
        kind = np.repeat([UNCATEGORISED, CATEGORISED, LABORATORY], sizes)
        chosen = np.searchsorted(np.cumsum(theta[3:-1]), rng.random((size, in_field)))
        level = np.hstack([chosen, np.tile(np.arange(g).repeat(self.laboratory), (size, 1))])
        w = np.log(rng.standard_exponential(level.shape))
        return (
            family,
            kind,
            level,
            family.clock.time((w - (family.z @ theta[:2])[level]) / theta[2]),
        )


def exponential_blocks(family: Mixture, kind: Array, level: Array, life: Array) -> list[Block]:
    """A batch of complete samples. Units of a known level enter by their number and mean life."""
    levels, blocks = np.arange(len(family.levels)), []
    for group in np.unique(kind):
        times = life[:, kind == group]
        index, count = np.zeros(times.shape[1], int), np.ones(times.shape[1])
        if group != UNCATEGORISED:
            member = level[:, None, kind == group] == levels[:, None]
            index, count = levels, member.sum(axis=2).astype(float)
            total = (member * times[:, None]).sum(axis=2)
            times = np.where(count > 0, total / np.maximum(count, 1), 1.0)
        blocks.append(Block("exact", times, times, count, family.at_level(index, group), index))
    return blocks
