import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relmodels as rm

MODEL, TRUTH = rm.InverseWeibull(), {"alpha": 2.0, "beta": 1.5}


def test_the_curves_are_scipys():
    life, peer = MODEL.with_params(TRUTH), stats.invweibull(1.5, scale=2 ** (1 / 1.5))
    t = np.array([0.1, 1, 1e3, 1e30])
    for name in ("sf", "cdf", "pdf"):
        assert_allclose(getattr(life, name)(t), getattr(peer, name)(t), rtol=1e-9)
    assert life.mrl(0) == pytest.approx(peer.mean())
    assert MODEL.with_params(TRUTH | {"beta": 0.9}).mrl(0) == np.inf


@pytest.mark.parametrize("name", ["I", "II", "III"])
def test_the_fit_agrees_with_scipy_and_is_at_least_as_likely(name):
    data = rm.ProgressiveScheme.standard(name, 30, 15, 3).simulate(MODEL.with_params(TRUTH), seed=0)
    survivors = np.repeat(data.time[~data.event], data.count[~data.event].astype(int))
    censored = stats.CensoredData(data.time[data.event], right=survivors)
    beta, _, scale = stats.invweibull.fit(censored, floc=0)
    fit, theirs = MODEL.fit(data), {"alpha": scale**beta, "beta": beta}
    assert_allclose(fit.params, list(theirs.values()), rtol=1e-3)
    assert fit.loglik >= MODEL.loglik(theirs, data)


def test_it_is_the_weibull_of_the_reciprocals():
    times = np.array([2.0, 3, 5, 7, 8, 11])
    xi, tau = rm.Weibull().fit(rm.Lifetimes(time=1 / times)).params
    assert_allclose(MODEL.fit(rm.Lifetimes(time=times)).params, [xi**-tau, tau], rtol=1e-6)
