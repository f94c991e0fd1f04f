import numpy as np
import pytest

from relmodels.audit._verdicts import Ledger, Printed


@pytest.mark.parametrize(
    ("text", "value", "half_unit"),
    [
        ("0.9208", 0.9208, 5e-5),
        ("0.20", 0.2, 0.005),
        ("−12", -12, 0.5),
        ("5.89e-9", 5.89e-9, 5e-12),
        ("5.89 × 10^-9", 5.89e-9, 5e-12),
        ("64%", 0.64, 0.005),
    ],
)
def test_the_digits_printed_set_the_tolerance(text, value, half_unit):
    assert Printed.read(text) == Printed(value, half_unit, False)


@pytest.mark.parametrize("text", [0.2, "", "1,5", "nan", "about 3"])
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"as text|not a number"):
        Printed.read(text)


def test_each_verdict_is_computed():
    ledger, where = Ledger(1), "Section 3"
    ledger.check(where, "eta", 0.4925, if_differs="why")
    ledger.check(where, "beta", 0.92086, if_differs="why")
    ledger.check_simulated(where, "p[30]", 0.329, 0.01, (300, 100), if_differs="why")
    ledger.check_simulated(where, "p[34]", 0.591, 0.01, (300, 100), if_differs="why")
    ledger.not_checkable(where, "p[38]", "no data")
    with pytest.raises(LookupError, match="without an answer"):
        ledger.claims()
    ledger.not_run(where, "lambda", "no file")
    claims = ledger.claims()
    verdicts = ["not run", "differs", "reproduced", "reproduced", "differs", "not checkable"]
    assert claims["verdict"].tolist() == verdicts
    assert claims["note"].str.contains("why").equals(claims["verdict"] == "differs")
    with pytest.raises(LookupError, match="no such claim left"):
        ledger.not_run(where, "lambda", "again")


def test_a_ceiling_is_met_by_anything_below_it():
    assert [Printed.read("<0.001").verdict(p, 0) for p in (1e-9, 0.0011)] == [
        "reproduced",
        "differs",
    ]


@pytest.mark.parametrize(("value", "tolerance"), [(np.nan, 0), (0.5, 0.1)])
def test_a_missing_value_or_an_unexplained_tolerance_is_refused(value, tolerance):
    with pytest.raises(ValueError, match="give a value, and a reason"):
        Ledger(1).check("Section 3", "eta", value, if_differs="why", tolerance=tolerance)
