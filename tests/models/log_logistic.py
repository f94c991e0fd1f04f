"""The example of a new model that the page for contributors shows."""

from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np

from relmodels.data.formula import Scaling
from relmodels.inference.family import Family
from relmodels.inference.model import Model
from relmodels.models._line import Clock


@dataclass(frozen=True, repr=False)
class LogLogistic(Model):
    def _family(self, data, names=()):
        return LogOdds(Clock.of(data))


class LogOdds(Family):
    """The log odds of failure are a + b y, where y is standardised log time."""

    size, positive = 2, (1,)

    def __init__(self, clock):
        self.clock = clock
        self.parameters = clock.parameters(Scaling([]), self.size)

    def encode(self, frame, size):
        return {}  # no covariates

    def curves(self, theta, t, x):
        log_odds, log_rate = self.clock.line(theta[:, :1], theta[:, 1:], t)
        log_sf = -anp.logaddexp(0, log_odds)
        return log_sf, log_rate + log_sf

    def starts(self, data, problem):
        return np.array([[0.0, 1.0]])
