import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import relmodels as rm
from tests.models.catalogue import EXAMPLES, D

plt.switch_backend("Agg")
FIT = rm.Weibull().fit(rm.Lifetimes(**D))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def steps(ax, times):
    x, y = ax.lines[1].get_data()
    return np.array(y)[np.searchsorted(x, times, side="right") - 1]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_kind_of_plot_draws_on_the_axes_given(name):
    fit = EXAMPLES[name].fit()
    for kind in ["survival", "probability", "hazard", "density", "residuals"]:
        ax = plt.figure().add_subplot()
        assert fit.plot(kind, ax) is ax
        assert np.isfinite(ax.lines[0].get_xydata()).all()
        assert ax.get_xlabel()
        assert ax.get_ylabel()


def test_survival_shows_the_fit_its_band_and_kaplan_meier():
    ax = FIT.plot(method="profile")
    t, curve = ax.lines[0].get_data()
    assert_allclose(curve, FIT.sf(t))
    assert_allclose(steps(ax, [1, 7.5, 11.5]), [1, 1 / 2, 1 / 3])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.min() == pytest.approx(FIT.predict("sf", t[-1], method="profile")["lower"].item())
    assert legend(ax) == ["fit", "Kaplan–Meier"]
    assert not FIT.plot(level=None).collections


def test_interval_data_get_turnbulls_estimate():
    # Half of the overlapping interval's mass goes to each side: 3/8, 3/8 and 1/4.
    data = rm.Lifetimes(time=[0, 1, 0, 2], upper=[1, 2, 2, None])
    ax = rm.Weibull().fit(data).plot()
    assert legend(ax) == ["fit", "Turnbull"]
    assert_allclose(steps(ax, [1, 2]), [5 / 8, 1 / 4], atol=1e-3)


def test_residuals_of_the_true_model_lie_on_the_diagonal():
    data = FIT.simulate(2000, censor_at=12, seed=0)
    across, up = rm.Weibull().fit(data).plot("residuals").lines[1].get_data()
    assert_allclose(up, across, atol=0.06)


def test_labels_stay_text():
    frame = pd.DataFrame({"$a^$": D["time"], "z": ["$b^$", "c"] * 4})
    ax = rm.Weibull("z").fit(rm.Lifetimes(frame, time="$a^$")).plot()
    ax.figure.canvas.draw()  # raises if Matplotlib takes either for mathematics
    assert legend(ax)[0] == r"z = \$b^\$"


def test_many_conditions_are_averaged():
    z = np.linspace(0, 2, 60)
    example = EXAMPLES["weibull"]
    fit = example.model.fit(example.life.simulate(60, {"z": z}, seed=0))
    t, curve = fit.plot().lines[0].get_data()
    assert_allclose(curve, fit.sf(t[:, None], {"z": z}).mean(axis=1), atol=0.02)


def test_a_region_is_drawn_as_its_outline():
    region = FIT.region()
    assert_allclose(region.plot().lines[0].get_xydata(), region.outline())


def test_late_entry_that_empties_the_risk_set():
    data = rm.Lifetimes(time=[5, 6, 7, 8, 9, 10], entry=[0, 0, 6.5, 6.5, 7, 7])
    ax = rm.Weibull().fit(data).plot()
    assert legend(ax) == ["fit", "Nelson–Aalen"]
    assert_allclose(steps(ax, [5.5, 6.2]), np.exp([-0.5, -1.5]))


def test_an_inspection_is_plotted_at_the_share_found_failed():
    data = rm.Lifetimes(time=[0, 1, 2], upper=[1, 2, None], count=[1, 4, 5])
    points = rm.Weibull().fit(data).plot("probability").lines[1].get_xydata()
    assert_allclose(points, np.column_stack([[1, 2], np.log(-np.log([0.9, 0.5]))]), atol=1e-3)
