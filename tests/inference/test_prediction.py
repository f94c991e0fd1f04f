"""Limits where a curve is infinite at some plausible parameters."""

import numpy as np
import pandas as pd
import pytest

import relmodels as rm
from tests.models.catalogue import D, fit_quietly


def profile(fit, *arguments, **options):
    return fit.predict(*arguments, method="profile", **options).iloc[0]


def test_a_plausible_immune_share_makes_upper_limits_infinite():
    fit = fit_quietly(rm.DiscreteFrailty("bernoulli"), rm.Lifetimes(time=[2, 3, 5, 7, 8, 11]))
    assert 0.5 < fit.conf_int(method="profile").loc["pi", "lower"] < 0.9
    assert profile(fit, "quantile", 0.9)["upper"] == profile(fit, "mrl", 0)["upper"] == np.inf
    assert profile(fit, "quantile", 0.3)["upper"] < 11


def test_an_infinite_quantile_has_the_lower_limit_that_the_cdf_implies():
    fit = rm.DiscreteFrailty().fit(rm.Lifetimes(**D))
    estimate, lower, upper = profile(fit, "quantile", 0.9)
    assert estimate == upper == np.inf
    assert profile(fit, "cdf", lower)["upper"] == pytest.approx(0.9, abs=1e-3)


def test_the_mean_of_an_inverse_weibull_is_infinite_where_beta_may_be_below_one():
    assert profile(rm.InverseWeibull().fit(rm.Lifetimes(**D)), "mrl", 0)["upper"] == np.inf
    heavy = rm.InverseWeibull().fit(rm.Lifetimes(time=[1, 2, 5, 20, 100, 300]))
    beta = heavy.conf_int(method="profile").loc["beta", "upper"]
    at_limit = heavy.model.fit(heavy.data, fixed={"beta": beta}).mrl(0)
    assert 0.8 * at_limit < profile(heavy, "mrl", 0)["lower"] <= at_limit < np.inf


def test_a_limit_stopped_by_overflow_is_infinite():
    data = rm.Lifetimes(time=[0, 0, 5, 10], upper=[5, 10, None, None], count=[2, 3, 4, 3])
    assert profile(rm.Weibull().fit(data), "quantile", 0.5)["upper"] == np.inf


def test_the_immune_limit_at_the_weibull_limit(boards):
    rows = boards[boards["rh"] == 75.4]
    data = rm.Lifetimes(rows, time="lower", upper="upper", event="failed", count="count")
    fit = fit_quietly(rm.DiscreteFrailty(), data)
    mean = -np.log(fit.never_fails(method="profile")["upper"][0])
    drop = fit.loglik - fit.model.fit(data, fixed={"lambda": mean}).loglik
    assert drop == pytest.approx(1.9207, abs=2e-3)


def test_resamples_that_run_to_a_limit_are_infinite():
    fit = rm.DiscreteFrailty().fit(rm.Lifetimes(**D))
    with pytest.warns(rm.FitWarning, match="no finite estimate"):
        assert fit.conf_int(method="bootstrap", replicates=40).loc["lambda", "upper"] == np.inf
    with pytest.raises(ValueError, match="at least 39"):
        fit.conf_int(method="bootstrap", replicates=38)


def test_draws_are_independent_across_conditions_and_durations_are_refused():
    life = rm.Weibull("z").with_params({"log_xi:Intercept": 0, "log_xi:z": 0, "tau": 1})
    assert len(set(life.rvs(at={"z": [0, 0]}, seed=1))) == 2
    with pytest.raises(ValueError, match="plain numbers"):
        life.sf(pd.to_timedelta([1], "h"), {"z": 0})
