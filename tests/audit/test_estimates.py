import numpy as np
import pytest
from scipy import stats

import relmodels as rm

TIMES = np.array([2.0, 3, 5, 7, 8, 11])
FIT = rm.Weibull().fit(rm.Lifetimes(time=TIMES))
OIL = rm.MixedPH("kv", [30, 34, 38]).fit(rm.Lifetimes(rm.datasets.oil_breakdown(), time="minutes"))


def test_the_published_point_of_paper_one():
    claims = rm.audit.replicate(1).claims.set_index("quantity")
    check = rm.audit.check_estimates(OIL, claims["published"].to_dict())
    assert (check.loglik, check.gap) == pytest.approx((-176.6018, 0.0575), abs=1e-4)
    assert check.in_region
    assert check.table["verdict"].equals(claims["verdict"])
    assert claims.index[claims["verdict"] == "reproduced"].tolist() == ["p[30]", "p[38]"]


def test_parameters_left_out_are_maximised_over():
    check = rm.audit.check_estimates(FIT, {"tau": "1.0"})
    assert check.loglik == pytest.approx(stats.expon(scale=TIMES.mean()).logpdf(TIMES).sum())


def test_the_region_has_a_degree_of_freedom_for_each_value_given():
    scale = np.mean(TIMES**0.85) ** (1 / 0.85)  # the best for that shape
    assert not rm.audit.check_estimates(FIT, {"tau": "0.85"}).in_region
    assert rm.audit.check_estimates(FIT, {"tau": "0.85", "xi": f"{scale:.4f}"}).in_region


def test_weights_may_miss_one_by_rounding_and_no_more():
    thirds = dict.fromkeys(["p[30]", "p[34]", "p[38]"], "0.33")
    exact = OIL.model.fit(OIL.data, fixed=dict.fromkeys(thirds, 1 / 3))
    assert rm.audit.check_estimates(OIL, thirds).loglik == pytest.approx(exact.loglik)
    with pytest.raises(ValueError, match="rounding cannot explain"):
        rm.audit.check_estimates(OIL, thirds | {"p[38]": "0.20"})


def test_a_point_that_is_no_model_is_outside_the_region():
    fit = rm.ProportionalMRL().fit(rm.Lifetimes(time=[1, 2, 4, 9, 13]), fixed={"a": 1.8})
    check = rm.audit.check_estimates(fit, {"b": "-5"})
    assert (check.loglik, check.in_region) == (-np.inf, False)


def test_an_unknown_name_lists_the_parameters():
    with pytest.raises(ValueError, match="'xi', 'tau'"):
        rm.audit.check_estimates(FIT, {"beta": "2.1"})


def test_rounding_may_cross_an_edge():
    with pytest.warns(rm.FitWarning):
        fit = rm.ProportionalMRL().fit(rm.Lifetimes(time=[5, 6, 7, 8, 9, 10]))
    assert rm.audit.check_estimates(fit, fit.params.map("{:.2f}".format)).in_region
    assert rm.audit.check_estimates(OIL, {"lambda": "0.0000"}).gap == pytest.approx(0, abs=1e-6)
