"""Covariates by formula, centred and scaled for fitting."""

import ast
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import physical_constants, zero_Celsius

from relmodels._types import Array
from relmodels.data.columns import Column, find_column, fold, label, listing
from relmodels.errors import DataError

_BOLTZMANN = physical_constants["Boltzmann constant in eV/K"][0]
_LEARNERS = r"\b(C|center|scale|standardize|poly|bs|cr|cs|cc)\("
_BUILT_IN = {"np", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"}  # not columns
_BLANK = "is blank. Fill it in, or remove the row."


def arrhenius(celsius: Any) -> Array:
    """1 / kT, so that its coefficient on log life is an activation energy in eV."""
    kelvin = np.asarray(celsius, dtype=float) + zero_Celsius
    return 1 / (_BOLTZMANN * np.where(kelvin > 0, kelvin, np.nan))


class Scaling:
    """Maps named columns to an intercept and standardised columns, and coefficients back."""

    def __init__(self, names: Sequence[str], columns: Array | None = None) -> None:
        self.names = list(names)
        self.size = len(names) + 1
        self.mean, self.sd = np.zeros(len(names)), np.ones(len(names))
        if columns is not None and columns.size:
            self.mean = columns.mean(axis=0)
            self.sd = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1.0)
        self.to_user = np.diag(np.append(1, 1 / self.sd))  # user's coefficients = to_user @ ours
        self.to_user[0, 1:] = -self.mean / self.sd

    def standardise(self, columns: Array) -> Array:
        matrix = np.ones((len(columns), self.size))
        matrix[:, 1:] = (columns - self.mean) / self.sd
        return matrix

    def check_rank(self, matrix: Array) -> None:
        """Refuse a column of a standardised matrix that the ones before it determine."""
        if not self.names:
            return
        left = np.zeros(self.size)
        diagonal = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
        left[: len(diagonal)] = diagonal / np.sqrt(len(matrix))
        for name, remainder in zip(self.names, left[1:], strict=True):
            if remainder < 1e-7:
                raise DataError(
                    f"Column {name!r} is redundant: it is constant, or a combination of the "
                    "columns before it, so its effect cannot be estimated. Leave it out."
                )


class Design(Scaling):
    """A formula, with the categories and scaling that it learned from a table.

    Without a table, the formula may use only what needs no learning: numbers and functions.
    """

    _spec: Any = None  # formulaic's record of what it learned

    def __init__(self, formula: str | None, frame: pd.DataFrame | None) -> None:
        if not isinstance(formula, str | None):
            raise DataError(f'The formula must be text, such as "kv + grade"; got {formula!r}.')
        self.formula = formula
        self._levels: dict[str, list[Any]] = {}  # of each variable that holds categories
        self._source = frame
        terms = [] if formula in (None, "1") else [t.strip() for t in str(formula).split("+")]
        self.variables = terms = list(dict.fromkeys(terms))
        self._plain = all(term.isidentifier() for term in terms)  # these skip formulaic
        if not self._plain:
            terms = self._parse(learning=frame is not None)
        if frame is None or not terms:
            super().__init__(terms)
            return
        self._levels = {v: found for v in self.variables if (found := self._categories(frame, v))}
        self._plain &= not self._levels
        self._columns = self._evaluate(frame)
        if not self._plain:
            terms = self._spec.column_names[1:]
            self._check_rowwise(frame)
        super().__init__(terms, self._columns)

    def matrix(self, frame: pd.DataFrame | None, size: int) -> Array:
        """The standardised model matrix, shape (size, columns + 1)."""
        if frame is None or not self.variables:
            return np.ones((size, 1))
        return self.standardise(self._columns if frame is self._source else self._evaluate(frame))

    def _parse(self, learning: bool) -> list[str]:
        """Find the variables, and return the terms after the intercept."""
        import formulaic

        try:
            parsed = formulaic.Formula(self.formula)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise DataError(
                f"The formula {self.formula!r} cannot be read: {str(error).splitlines()[0]} "
                "A column name with spaces or signs goes in backticks: `Temp (C)`."
            ) from None
        if not isinstance(parsed, formulaic.SimpleFormula) or "1" not in map(str, parsed):
            raise DataError('Give only the right-hand side, with its intercept: "kv + grade".')
        if not learning and re.search(_LEARNERS, str(self.formula)):
            raise DataError(f"The formula {self.formula!r} learns from data, so pass data= too.")
        terms = list(parsed)[1:]
        names = [name for term in terms for factor in term.factors for name in _names(factor)]
        if terms and not names:
            raise DataError(f"The formula {self.formula!r} names no column.")
        self.variables = list(dict.fromkeys(names))
        return [str(term) for term in terms]

    def _categories(self, frame: pd.DataFrame, name: str) -> list[Any]:
        """A column's levels, or none if it holds numbers. A slip must not make it categorical."""
        column, series = Column.of(frame, name), frame[find_column(frame.columns, name)]
        column.refuse(column.blank(), _BLANK)
        declared = re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", str(self.formula))
        levels: list[Any]
        if series.dtype == "category":
            used = series.cat.remove_unused_categories().cat.categories
            levels = list(dict.fromkeys(map(label, used)))
        elif declared and column.values.dtype.kind in "fiu":
            levels = [int(v) if v.is_integer() else v for v in np.unique(column.numbers()).tolist()]
        elif declared or (column.values.dtype == object and not _is_flag(column)):
            words = np.isnan(column.numbers(where=False))
            if not declared and not words.all():
                column.refuse(words, f"is text among numbers. Correct it, or write C({name}).")
                return []
            levels = sorted(set(column.labels()), key=lambda word: (fold(word), word))
            units = {word.lstrip("+-0123456789., ") for word in levels}
            if not declared and len(units) == 1 < len(levels):  # such as 30 kV, 34 kV
                column.refuse(words, f"is not a plain number. Make it one, or write C({name}).")
        else:
            return []
        if len(levels) == 1:
            raise DataError(f"Column {name!r} is redundant: it is constant. Leave it out.")
        return levels

    def _variable(self, frame: pd.DataFrame, name: str) -> Any:
        """A column as numbers, or as the levels that were learned."""
        column = Column.of(frame, name)
        column.refuse(column.blank(), _BLANK)
        if name not in self._levels:
            return column.values.astype(float) if _is_flag(column) else column.numbers()
        levels = self._levels[name]
        position = {fold(label(level)): i for i, level in enumerate(levels)}
        position |= {label(level): i for i, level in enumerate(levels)}  # an exact match wins
        rows, words = pd.factorize(column.labels())
        codes = np.array([position.get(w, position.get(fold(w), -1)) for w in words], int)[rows]
        column.refuse(codes < 0, f"was not in the data. The levels are {listing(levels)}.")
        if isinstance(levels[0], str):
            return pd.Categorical.from_codes(codes, levels)
        return np.array(levels)[codes]

    def _evaluate(self, frame: pd.DataFrame) -> Array:
        table = {name: self._variable(frame, name) for name in self.variables}
        if self._plain:
            names, columns = self.variables, np.array(list(table.values())).T
        else:
            columns = self._expand(pd.DataFrame(table))
            names = self._spec.column_names[1:]
        for name, values in zip(names, columns.T, strict=True):
            if not np.isfinite(values).all():
                row = frame.index[np.isfinite(values).argmin()]
                raise DataError(f"Term {name!r}, row {row}: not finite. Correct the covariate.")
        return columns

    def _expand(self, table: pd.DataFrame) -> Array:
        import formulaic

        spec = self._spec or formulaic.ModelSpec(self.formula, output="numpy", na_action="ignore")
        try:
            with np.errstate(all="ignore"):
                matrix = spec.get_model_matrix(table, context={"arrhenius": arrhenius})
        except (formulaic.errors.FormulaicError, ValueError) as error:
            raise DataError(f"The formula {self.formula!r} cannot be evaluated: {error}") from None
        self._spec = self._spec or matrix.model_spec
        return np.asfortranarray(np.asarray(matrix, dtype=float)[:, 1:])

    def _check_rowwise(self, frame: pd.DataFrame) -> None:
        """Refuse a term such as `kv - kv.mean()`, which would mean something else in `at`."""
        unlike_first = int((self._columns != self._columns[0]).any(axis=1).argmax())
        for row in (0, unlike_first):
            if not np.allclose(self._evaluate(frame.iloc[[row]]), self._columns[row]):
                raise DataError(
                    f"The formula {self.formula!r} makes each row depend on the others. "
                    "Use center() or scale(), or compute the column first."
                )


def _is_flag(column: Column) -> bool:
    return bool(pd.api.types.infer_dtype(column.values) == "boolean")


def _names(factor: Any) -> list[str]:
    """The columns that a factor reads. (formulaic's own list misses some, and adds functions.)"""
    if factor.eval_method.value != "python":
        return [factor.expr] if factor.eval_method.value == "lookup" else []
    nodes = list(ast.walk(ast.parse(re.sub("`[^`]*`", "(0)", factor.expr))))
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    bare = [node.id for node in nodes if isinstance(node, ast.Name) and node not in functions]
    return re.findall("`([^`]*)`", factor.expr) + [name for name in bare if name not in _BUILT_IN]
