"""Formulas give the columns that one would compute by hand, on old rows and new."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import relmodels as rm
from relmodels.data.formula import Design

KV = np.array([30.0, 34, 38, 30, 34, 38])
CELSIUS = np.array([20, 40, 60, 80, 100, 130])
GRADE = np.array(list("abcbca"))
FRAME = pd.DataFrame(
    {
        "kv": KV,
        "celsius": CELSIUS,
        "grade": GRADE,
        "padded": pd.array(["a", "b ", " c", "b", "c", "a"], dtype="string"),
        "lot": pd.Categorical([1, 2, 3, 1, 2, 3], categories=[9, 3, 2, 1]),
        "sealed": KV > 31,
    }
)


def columns(design, frame):
    """The model matrix in the user's units, without its intercept."""
    return design.matrix(frame, len(frame))[:, 1:] * design.sd + design.mean


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (None, {}),
        ("1", {}),
        ("kv + celsius", {"kv": KV, "celsius": CELSIUS}),
        ("log(KV)", {"log(KV)": np.log(KV)}),
        ("np.sqrt(kv)", {"np.sqrt(kv)": KV**0.5}),
        ("arrhenius(celsius)", {"arrhenius(celsius)": 11604.518 / (CELSIUS + 273.15)}),
        ("kv * celsius", {"kv": KV, "celsius": CELSIUS, "kv:celsius": KV * CELSIUS}),
        ("center(kv)", {"center(kv)": KV - 34}),
        ("sealed", {"sealed": KV > 31}),
        ("grade", {"grade[T.b]": GRADE == "b", "grade[T.c]": GRADE == "c"}),
        ("padded", {"padded[T.b]": GRADE == "b", "padded[T.c]": GRADE == "c"}),
        ("lot", {"lot[T.2]": KV == 34, "lot[T.1]": KV == 30}),
        ("C(kv)", {"C(kv)[T.34]": KV == 34, "C(kv)[T.38]": KV == 38}),
    ],
)
def test_columns_on_the_data_and_on_each_row_alone(formula, expected):
    design = Design(formula, FRAME)
    matrix = np.reshape(list(expected.values()), (-1, 6)).T
    assert design.names == list(expected)
    assert_allclose(columns(design, FRAME), matrix, rtol=1e-7, atol=1e-12)
    for i, row in enumerate(FRAME.to_dict("records")):
        assert_allclose(columns(design, pd.DataFrame([row]))[0], matrix[i], rtol=1e-7, atol=1e-12)


def test_coefficients_map_back_to_the_users_units():
    design, ours = Design("kv + celsius", FRAME), np.array([0.3, -1.2, 0.7])
    matrix = design.matrix(FRAME, 6)
    assert_allclose([matrix.mean(axis=0), matrix.std(axis=0)], [[1, 0, 0], [0, 1, 1]], atol=1e-12)
    assert_allclose(np.c_[np.ones(6), KV, CELSIUS] @ design.to_user @ ours, matrix @ ours)


def test_only_formulas_that_learn_need_data():
    design = Design("arrhenius(celsius) + kv", None)
    assert_allclose(columns(design, FRAME), columns(Design(design.formula, FRAME), FRAME))
    with pytest.raises(rm.DataError, match="pass data="):
        Design("C(kv)", None)


@pytest.mark.parametrize("z", [2 * KV, 1e9 - KV, np.full(6, 0.1)])
def test_an_aliased_column_is_named(z):
    frame = FRAME.assign(z=z)
    design = Design("kv + z + celsius", frame)
    with pytest.raises(rm.DataError, match="'z' is redundant"):
        design.check_rank(design.matrix(frame, 6))


@pytest.mark.parametrize(("formula", "value"), [("grade", "z"), ("lot", 9), ("C(kv)", 31)])
def test_an_unseen_category_is_refused(formula, value):
    design = Design(formula, FRAME)
    with pytest.raises(rm.DataError, match=f"{value}'? was not in the data. The levels are"):
        design.matrix(pd.DataFrame({design.variables[0]: [value]}), 1)


@pytest.mark.parametrize(
    ("formula", "z", "message"),
    [
        ("z", [1, 2, np.nan], "'z', row 2: the cell is blank"),
        ("z", ["a", "b", " "], "'z', row 2: the cell is blank"),
        ("z", [1, 2, np.inf], "'z', row 2: not finite"),
        ("z", [1, 2, "3o"], "row 2: '3o' is text among numbers"),
        ("z", ["50%", "62.5%", "50%"], "'50%' is not a plain number"),
        ("z", ["a", "a", "a"], "'z' is redundant"),
        ("z", pd.date_range("2020", periods=3), "is not a number"),
        ("log(z)", [1, 2, 0], "row 2: not finite"),
        ("arrhenius(z)", [1, 2, -300], "row 2: not finite"),
        ("I(z - z.mean())", [2, 1, 3], "depend on the others"),
        ("log(y)", [1, 2, 3], "no column 'y'. The columns are: 'z'"),
        ("ln(z)", [1, 2, 3], "'ln' is not defined"),
        ("I(2)", [1, 2, 3], "names no column"),
        ("z +", [1, 2, 3], "cannot be read"),
        ("t ~ z", [1, 2, 3], "right-hand side"),
        ("z - 1", [1, 2, 3], "intercept"),
        (["z"], [1, 2, 3], "must be text"),
    ],
)
def test_bad_formulas_and_covariates(formula, z, message):
    with pytest.raises(rm.DataError, match=message):
        Design(formula, pd.DataFrame({"z": z}))


@pytest.mark.parametrize("template", ["`{}`", "log(`{}`)"])
@pytest.mark.parametrize(
    "name", ["Temp (°C)", "a+b", "x.y", "2nd", "C", "scale", "1/0", "exit()", "it's"]
)
def test_odd_column_names_stay_names(name, template):
    frame = pd.DataFrame({name: KV, "a_b": CELSIUS})
    expected = np.log(KV) if "log" in template else KV
    design = Design(template.format(name) + " + a_b", frame)
    assert_allclose(columns(design, frame), np.c_[expected, CELSIUS])


def test_cells_and_column_names_are_never_evaluated(tmp_path):
    code = f"open({str(tmp_path / 'evaluated')!r}, 'w')"
    frame = pd.DataFrame({"z": ["a", code, "{" + code + "}"], code: [1, 2, 4]})
    design = Design(f"z + `{code}`", frame)
    assert design.names == [f"z[T.{code}]", f"z[T.{{{code}}}]", code]
    assert not list(tmp_path.iterdir())
