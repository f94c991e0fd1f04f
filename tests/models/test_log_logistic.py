from lifelines import LogLogisticFitter
from numpy.testing import assert_allclose

import relmodels as rm
from tests.models.catalogue import D
from tests.models.log_logistic import LogLogistic


def test_a_model_that_states_only_its_curves_gets_everything_else():
    fit, peer = LogLogistic().fit(rm.Lifetimes(**D)), LogLogisticFitter().fit(D["time"], D["event"])
    assert_allclose(fit.summary().table.iloc[:, :2], peer.summary.iloc[:, :2], rtol=1e-3)
    assert_allclose(fit.quantile(0.5), peer.median_survival_time_, rtol=1e-4)
