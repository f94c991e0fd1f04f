import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from numpy.testing import assert_allclose

import relmodels as rm


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"load": rng.uniform(1, 3, 300), "grade": rng.choice(list("abc"), 300)})
    life = 10 / table["load"] * np.where(table["grade"] == "b", 2, 1) * rng.weibull(1.7, 300)
    return table.assign(time=np.minimum(life, 9), event=life < 9, entry=np.minimum(life, 9) / 4)


@pytest.mark.parametrize("entry", [None, "entry"])
def test_regression_equals_lifelines(frame, entry):
    formula = "np.log(load) + grade"
    fit = rm.Weibull("log(load) + grade").fit(
        rm.Lifetimes(frame, time="time", event="event", entry=entry)
    )
    peer = WeibullAFTFitter().fit(frame, "time", "event", formula=formula, entry_col=entry)
    assert fit.loglik == pytest.approx(peer.log_likelihood_, abs=1e-5)
    table = fit.summary().table.iloc[:-1].rename(lambda name: name[7:].replace("log", "np.log"))
    theirs = peer.summary.loc["lambda_"].loc[table.index]
    assert_allclose(table[["estimate", "se"]], theirs[["coef", "se(coef)"]], atol=1e-3)


def test_the_arrhenius_coefficient_is_an_activation_energy_in_electronvolts():
    celsius = np.repeat([80, 120], 3)
    time = np.tile([1, 2, 4], 2) * np.exp(0.7 * 11604.518 / (celsius + 273.15))
    fit = rm.Weibull("arrhenius(celsius)").fit(
        rm.Lifetimes(pd.DataFrame({"celsius": celsius}), time=time)
    )
    assert fit.params["log_xi:arrhenius(celsius)"] == pytest.approx(0.7)


def test_a_shape_of_one_gives_the_exponential_closed_form(frame):
    fit = rm.Weibull().fit(rm.Lifetimes(frame, time="time", event="event"), fixed={"tau": 1})
    failures = frame["event"].sum()
    assert fit.params["xi"] == pytest.approx(frame["time"].sum() / failures)
    assert fit.cov().loc["xi", "xi"] == pytest.approx(fit.params["xi"] ** 2 / failures)


def test_data_given_to_the_constructor_are_refused():
    with pytest.raises(rm.DataError, match="go to fit"):
        rm.Weibull(rm.Lifetimes(time=[1, 2]))
