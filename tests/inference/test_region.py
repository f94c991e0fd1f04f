import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relmodels as rm
from tests.models.catalogue import D, fit_quietly

MODEL, TRUTH = rm.InverseWeibull(), {"alpha": 1.5, "beta": 0.5}
SCHEME = rm.ProgressiveScheme.standard("II", n_groups=20, n_failures=10, group_size=5)
FIT = MODEL.fit(SCHEME.simulate(MODEL.with_params(TRUTH), seed=0))
CHI2 = stats.chi2.ppf(0.95, 2)


def test_the_wald_region_is_the_ellipse_of_the_information():
    region = FIT.region()
    error = region.outline() - FIT.params
    assert_allclose((error @ np.linalg.inv(FIT.cov()) * error.to_numpy()).sum(axis=1), CHI2)
    assert region.contains(FIT.params + 0.99 * error.iloc[20])
    assert not region.contains(FIT.params + 1.01 * error.iloc[20])
    half = np.sqrt(CHI2 * FIT.cov().to_numpy().sum())  # Scheffe's bound on alpha + beta
    assert_allclose(region.bounds(sum).iloc[0], FIT.params.sum() + np.array([0, -half, half]))


def test_the_likelihood_region_is_a_contour_and_its_bounds_are_its_extremes():
    region = FIT.region(method="likelihood")
    outline = region.outline()
    drops = [FIT.loglik - MODEL.loglik(point, FIT.data) for _, point in outline.iterrows()]
    assert_allclose(2 * np.array(drops), CHI2, atol=5e-3)

    def curve(params):
        return MODEL.with_params(params).sf([0.2, 3])

    around = np.array([curve(point) for _, point in outline.iterrows()])
    limits = region.bounds(curve)[["lower", "upper"]]
    assert_allclose(limits.T, [around.min(axis=0), around.max(axis=0)], atol=1e-3)
    assert not region.contains({"alpha": -1, "beta": 1})


def test_the_outline_of_a_strongly_curved_region_reaches_its_bounds():
    region = MODEL.fit(rm.Lifetimes(time=[820, 910, 1000, 1040, 1150, 1300])).region(
        method="likelihood"
    )
    limits = region.bounds(lambda params: params)[["lower", "upper"]]
    assert_allclose(region.outline().agg(["min", "max"]).T, limits, rtol=0.01)


def test_the_exact_region_covers_where_the_wald_region_falls_short():
    threshold = FIT.region(method="exact", replicates=50_000, seed=1).threshold
    assert threshold == pytest.approx(6.67, abs=0.15)  # its Monte Carlo error is about 0.045
    study = rm.run_study(MODEL, TRUTH, SCHEME, replicates=20_000, seed=2)
    assert study.joint_coverage().loc["wald", "coverage"] == pytest.approx(0.89, abs=0.01)
    exact = study.joint_coverage(threshold).loc["likelihood", "coverage"]
    assert exact == pytest.approx(0.95, abs=0.006)


@pytest.mark.parametrize(
    "fit",
    [
        rm.Weibull().fit(FIT.data),
        MODEL.fit(rm.Lifetimes(time=[1, 2, 5, 5], event=[1, 1, 0, 0])),
        MODEL.fit(FIT.data, fixed={"alpha": 1}),
    ],
)
def test_exact_is_refused_where_it_does_not_hold(fit):
    with pytest.raises(ValueError, match="exact region needs"):
        fit.region(method="exact")


def test_weights_that_sum_to_one_lose_a_degree_of_freedom():
    data = rm.Lifetimes(rm.datasets.oil_breakdown(), time="minutes")
    fit = rm.MixedPH("kv", [30, 34, 38]).fit(data)
    for method in ("wald", "likelihood"):
        region = fit.region(method=method)
        assert region.threshold == pytest.approx(stats.chi2.ppf(0.95, 5))
        assert region.contains(fit.params)
        assert not region.contains(dict(fit.params) | {"beta": 2})


def test_bounds_hold_for_functions_of_many_sizes_and_for_those_that_turn():
    model = rm.Weibull()
    fit = model.fit(rm.Lifetimes(**D))
    region = fit.region(method="likelihood")

    def function(params):
        life = model.with_params(params)
        return [*life.sf([70, 1000]), life.cdf(100), (params["tau"] - fit.params["tau"]) ** 2]

    around = np.array([function(point) for _, point in region.outline().iterrows()])
    limits = region.bounds(function)
    assert_allclose(limits["upper"], around.max(axis=0), rtol=0.02)
    assert_allclose(limits["lower"], [0, 0, around[:, 2].min(), 0], atol=2e-3)


def test_a_region_can_be_drawn_at_a_constraint_but_not_if_unbounded():
    fit = fit_quietly(rm.ProportionalMRL(), rm.Lifetimes(time=[5, 6, 7, 8, 9, 10]))
    region = fit.region(method="likelihood")
    limits, outline = region.bounds(lambda params: params), region.outline()
    assert outline["a"].between(*limits.loc[0, ["lower", "upper"]] + [-1e-3, 1e-3]).all()
    assert outline["b"].max() == pytest.approx(limits.loc[1, "upper"], rel=0.05)
    with pytest.raises(rm.FitError, match="unbounded in 'xi'"):
        rm.DiscreteFrailty().fit(rm.Lifetimes(**D)).region(method="likelihood").outline()
