"""Covariates by formula, centred and scaled for fitting."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import physical_constants, zero_Celsius

from relmodels._types import Array
from relmodels.data.columns import Column, find_column, listing
from relmodels.errors import DataError

_BOLTZMANN = physical_constants["Boltzmann constant in eV/K"][0]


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

    def __init__(self, formula: str | None, frame: pd.DataFrame | None) -> None:
        self.formula = formula
        self._spec: Any = None
        self._text: list[str] = []
        terms = [] if formula in (None, "1") else [t.strip() for t in str(formula).split("+")]
        self.variables = list(dict.fromkeys(terms))
        self._plain = all(term.isidentifier() for term in terms)  # these skip formulaic
        if not self._plain:
            terms = self._parse(learning=frame is not None)
        if frame is None or not self.variables:
            super().__init__(self.variables if self._plain else terms)
            return
        self._text = [name for name in self.variables if self._is_text(frame, name)]
        self._plain &= not self._text
        columns = self._evaluate(frame)
        super().__init__(self.variables if self._plain else self._spec.column_names[1:], columns)
        self._learned = frame, columns

    def matrix(self, frame: pd.DataFrame | None, size: int) -> Array:
        """The standardised model matrix, shape (size, columns + 1)."""
        if frame is None or not self.variables:
            return np.ones((size, 1))
        source, columns = getattr(self, "_learned", (None, None))
        return self.standardise(columns if frame is source else self._evaluate(frame))

    def _parse(self, learning: bool) -> list[str]:
        import formulaic

        try:
            parsed = formulaic.Formula(self.formula)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise DataError(f"The formula {self.formula!r} cannot be read: {error}") from None
        if not isinstance(parsed, formulaic.SimpleFormula) or "1" not in map(str, parsed):
            raise DataError('Give only the right-hand side, with its intercept: "kv + grade".')
        if not learning and re.search(r"\b(C|center|scale|poly|bs|cr|cc)\(", str(self.formula)):
            raise DataError(f"The formula {self.formula!r} learns from data, so pass data= too.")
        self.variables = sorted(map(str, parsed.required_variables))
        return [str(term) for term in parsed][1:]

    def _is_text(self, frame: pd.DataFrame, name: str) -> bool:
        """Whether a column holds categories. A slip among numbers must not make it so."""
        column = Column.of(frame, name)
        declared = re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", str(self.formula))
        if declared or frame[find_column(frame.columns, name)].dtype == "category":
            return True
        if column.values.dtype != object:
            return False
        words = np.isnan(column.numbers(where=False)) & ~column.blank()
        if not (words | column.blank()).all():
            column.refuse(words, f"is text among numbers. Correct it, or write C({name}).")
        return bool(words.any())

    def _evaluate(self, frame: pd.DataFrame) -> Array:
        table = {}
        for name in self.variables:
            column = Column.of(frame, name)
            column.refuse(column.blank(), "is blank. Fill it in, or remove the row.")
            text = name in self._text
            table[name] = (
                frame[find_column(frame.columns, name)].array if text else column.numbers()
            )
        if self._plain:
            names, columns = self.variables, np.array(list(table.values())).T
        else:
            columns = self._expand(pd.DataFrame(table))
            names = self._spec.column_names[1:]
        for name, values in zip(names, columns.T, strict=True):
            Column(name, np.where(np.isnan(values), -np.inf, values), frame.index).refuse(
                ~np.isfinite(values), "is not finite. Correct the covariate in that row."
            )
        return columns

    def _expand(self, table: pd.DataFrame) -> Array:
        import formulaic

        spec = self._spec or formulaic.ModelSpec(self.formula, output="numpy", na_action="ignore")
        for name in self._text:
            if table[name].dtype == "category" and self._spec is None:
                table[name] = table[name].cat.remove_unused_categories()
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
                matrix = spec.get_model_matrix(table, context={"arrhenius": arrhenius})
        except (formulaic.errors.FormulaicError, formulaic.errors.DataMismatchWarning) as error:
            raise DataError(
                f"The formula {self.formula!r} does not suit {listing(table.columns)}: {error}"
            ) from None
        if self._spec is None:
            self._spec = matrix.model_spec
            for name in self._text:
                if table[name].nunique() == 1:
                    raise DataError(f"Column {name!r} is redundant: it is constant. Leave it out.")
        return np.asfortranarray(np.asarray(matrix, dtype=float)[:, 1:])
