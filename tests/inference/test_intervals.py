import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relmodels as rm
from relmodels.inference.bootstrap import resample
from tests.models.catalogue import D

FIT = rm.Weibull().fit(rm.Lifetimes(**D))
TIME, EVENT = np.array(D["time"]), np.array(D["event"], bool)


def row_loglik(xi, tau):
    life = stats.weibull_min(tau, scale=xi)
    return np.where(EVENT, life.logpdf(TIME), life.logsf(TIME))


def test_covariance_and_natural_limits_are_those_of_lifelines():
    peer = WeibullFitter().fit(TIME, EVENT)
    assert_allclose(FIT.cov(), peer.variance_matrix_, rtol=1e-3)
    limits = peer.summary[["coef lower 95%", "coef upper 95%"]]
    assert_allclose(FIT.conf_int(scale="natural"), limits, rtol=1e-3)


def test_default_wald_limits_are_symmetric_in_the_logarithm():
    factor = np.exp(stats.norm.ppf(0.95) * np.sqrt(np.diag(FIT.cov())) / FIT.params)
    assert_allclose(FIT.conf_int(0.9).T, [FIT.params / factor, FIT.params * factor])


def test_the_outer_product_covariance():
    scores = optimize.approx_fprime(FIT.params.to_numpy(), lambda p: row_loglik(*p))
    assert_allclose(FIT.cov("opg"), np.linalg.inv(scores.T @ scores), rtol=1e-4)


def test_profile_limits_of_a_b10_life_against_a_plain_profile():
    for b10 in FIT.predict("quantile", 0.1, method="profile").iloc[0, 1:]:
        best = optimize.minimize_scalar(
            lambda tau, b10=b10: -row_loglik(b10 / (-np.log(0.9)) ** (1 / tau), tau).sum(),
            bounds=(0.1, 10),
        )
        assert 2 * (FIT.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_a_profile_that_never_drops_enough_gives_an_infinite_limit():
    model, data = rm.DiscreteFrailty("poisson"), rm.Lifetimes(**D)
    assert 2 * (model.fit(data).loglik - FIT.loglik) < stats.chi2.ppf(0.95, 1)
    assert model.fit(data).conf_int(method="profile").loc["lambda", "upper"] == np.inf


def test_the_bootstrap_of_an_exponential_mean_is_the_bootstrap_of_a_mean():
    times = np.random.default_rng(0).exponential(size=40)
    fit = rm.Weibull().fit(rm.Lifetimes(time=times), fixed={"tau": 1})
    peer = stats.bootstrap([times], np.mean, method="percentile", rng=0).confidence_interval
    assert_allclose(fit.conf_int(method="bootstrap", replicates=4000).loc["xi"], peer, rtol=0.03)


def test_the_bootstrap_is_seeded_and_independent_of_the_number_of_jobs():
    fit = rm.Weibull().fit(rm.Lifetimes(time=np.arange(1, 20)))
    one, two, other = (
        fit.conf_int(method="bootstrap", replicates=600, seed=seed, n_jobs=jobs)
        for seed, jobs in [(1, 1), (1, 2), (2, 1)]
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_failed_refits_are_counted():
    fit = rm.Weibull().fit(rm.Lifetimes(time=[20, 37, 60], event=[1, 1, 0]))
    with pytest.warns(rm.FitWarning, match="of 2700 bootstrap refits"):
        limits = fit.conf_int(method="bootstrap", replicates=2700)
    # Of the 27 equally likely resamples, the 3 that repeat one unit have no estimate.
    assert limits.attrs["failed_refits"] == pytest.approx(300, abs=55)


def test_resampling_keeps_the_size_of_each_stratum():
    counts = resample(
        np.array([1.0, 4, 2, 3]), np.array([0, 0, 1, 1]), np.random.default_rng(0), 50
    )
    assert (counts.reshape(50, 2, 2).sum(axis=2) == 5).all()
    assert counts.std(axis=0).all()


def test_the_bootstrap_of_a_progressive_test_reruns_the_scheme():
    model, scheme = rm.InverseWeibull(), rm.ProgressiveScheme.standard("II", 20, 10, 5)
    fit = model.fit(scheme.simulate(model.with_params({"alpha": 2, "beta": 1}), seed=0))
    reruns = rm.run_study(model, fit.params, scheme, replicates=4000).estimates
    limits = fit.conf_int(0.8, "bootstrap", replicates=4000)
    assert_allclose(limits, reruns.quantile([0.1, 0.9]).T, rtol=0.04)


def test_predictions_are_labelled_by_condition():
    frame = pd.DataFrame(D | {"z": [0, 1] * 4})
    fit = rm.Weibull("z").fit(rm.Lifetimes(frame, time="time", event="event"))
    table = fit.predict("sf", [[1], [2], [3]], {"z": [0, 1]})
    assert table.loc[(1, 3), "estimate"] == pytest.approx(fit.sf(3, {"z": 1}))
    with pytest.raises(rm.DataError, match="cannot be paired"):
        fit.predict("sf", [1, 2, 3], {"z": [0, 1]})


@pytest.mark.parametrize("option", [{"level": 95}, {"method": "exact"}, {"side": "left"}])
def test_wrong_options_are_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must"):
        FIT.predict("sf", 1, **option)


def test_the_summary_escapes_labels():
    frame = pd.DataFrame(D | {"z": ["<b>", "<script>"] * 4})
    html = (
        rm.Weibull("z").fit(rm.Lifetimes(frame, time="time", event="event")).summary()._repr_html_()
    )
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
