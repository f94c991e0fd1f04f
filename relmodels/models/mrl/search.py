"""Where to start the search of a mean residual life likelihood, and what to call its edges."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from relmodels._types import Array
from relmodels.data.lifetimes import Lifetimes
from relmodels.errors import FitError
from relmodels.inference.blocks import Block, group_of
from relmodels.inference.problem import Problem
from relmodels.models._line import Clock, Line
from relmodels.models.mrl.family import Competing


class Searched(Competing):
    """A family of competing modes that can be fitted."""

    def starts(self, data: Lifetimes, problem: Problem) -> Array:
        """Variations on each mode's exponential regression, which is its fit with b = 0."""
        count = len(self.modes)
        own = [self._rows_of(mode, problem.rows) for mode in range(count)]
        flat = [
            self._exponential(data, own[mode], mode, not problem.fixed) for mode in range(count)
        ]
        if self.masked:  # the modes may differ in b, in size, and in their response to stress
            floors = [np.linspace(*ends, count) for ends in product([-0.9, -0.3], [0.0, 0.5, 0.9])]
            starts = np.array([[*map(self._with_floor, flat, row, range(count))] for row in floors])
            tilt = np.outer(np.linspace(-0.5, 0.5, count), np.append(np.ones(self.design.size), 0))
            return np.vstack([starts, starts + tilt, starts - tilt]).reshape(-1, self.size)

        options = [(0.0, 1.0), (0.9, 1.0), (-0.9, 0.5)] + [(0.9, 4.0), (0.99, 10.0)] * (
            self.design.size > 1
        )
        starts = np.array(
            [[self._with_floor(flat[j], s, j, steep) for j in range(count)] for s, steep in options]
        )
        if count > 1:  # known causes all but separate the modes, so pick the best for each alone
            best = [self._best_alone(starts[:, j], own[j], j) for j in range(count)]
            starts = np.array([best, starts[0]])
        return starts.reshape(-1, self.size)

    def _rows_of(self, mode: int, rows: list[Block]) -> list[Block]:
        """The data as one mode sees them: failures from the others are censorings."""
        own = []
        for block in rows:
            everyone = np.ones((len(block.rows), 1), bool)
            plain = replace(block, x={"z": block.x["z"], "acting": everyone, "blamed": everyone})
            if group_of(block.x) in (0, mode + 1):
                own.append(plain)
            elif block.kind != "left":
                own.append(replace(plain, kind="right"))
        return own

    def _exponential(self, data: Lifetimes, rows: list[Block], mode: int, strict: bool) -> Array:
        line = Line(self.design, Clock(np.log(self.typical)), shape=1.0)
        try:
            theta = -line.best(data, rows, strict)
        except FitError:
            raise FitError(
                f"The rate of failure{self._of(mode)} has no finite estimate. Usually it has no "
                "failures at some condition. Simplify the formula, or set a value with fixed=."
            ) from None
        theta[0] += np.log(len(self.modes)) * self.masked
        theta[-1] = 0.0
        return theta

    def _with_floor(self, flat: Array, share: float, mode: int, steep: float = 1.0) -> Array:
        """Set B to a share of the mode's lowest rate, and scale the effects of the covariates."""
        start, z = flat.copy(), self._guarded[mode]
        start[1:-1] *= steep / np.clip(np.linalg.norm(flat[1:-1]), 1e-9, 1) if steep > 1 else steep
        if share < 0:
            start[-1] = share * np.exp(-(z @ start[:-1]).max())
        elif share > 0:
            start[-1] = share * np.exp(-(z @ flat[:-1]).max())
            start[0] += share + (z @ flat[:-1]).min() - (z @ start[:-1]).min()
        return start

    def _best_alone(self, starts: Array, rows: list[Block], mode: int) -> Array:
        z = self._guarded[mode]
        alone = Searched(self.design, [""], self.typical, masked=False)
        problem = Problem(alone.valid_at({"z": z, "acting": np.ones((len(z), 1), bool)}), rows)
        try:
            return problem.fit(starts)[0].theta[0]
        except FitError:
            return starts[0]

    def settle(self, theta: Array) -> Array:
        modes = theta.reshape(self.shape)
        return modes[np.argsort(modes[:, -1], kind="stable")].ravel() if self.masked else theta

    def boundary(self, theta: Array, undetermined: Sequence[str]) -> list[str]:
        edges, where = [], " at the mildest condition" * bool(self.variables)
        for mode, (*coefficients, slope) in enumerate(theta.reshape(self.shape)):
            rates = np.exp(-self._guarded[mode] @ coefficients)
            if abs(slope) + rates.max() < 1e-3 and len(self.modes) > 1:
                edges.append(f"the hazard{self._of(mode)} vanishes, so fewer modes fit as well")
            elif slope + rates.min() < 1e-9:
                edges.append(
                    f"the hazard{self._of(mode)} starts from 0{where}, and any faster wear-out "
                    "would make it negative"
                )
            elif rates.min() < 1e-7 * slope:
                edges.append(f"the hazard{self._of(mode)} is the constant b{where}, whatever a is")
        return edges
