"""Turn one column of a user's table into an array, or say which cell prevents it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relmodels._types import Array
from relmodels.errors import DataError

TRUE_WORDS = {"1", "true", "t", "yes", "y"}
FALSE_WORDS = {"0", "false", "no", "n"}
FAILED_WORDS = {"failed", "failure", "fail", "f"}
CENSORED_WORDS = {"censored", "c", "suspended", "suspension", "s", "survived", "running"}


def fold(text: object) -> str:
    """Reduce a name or label to what matters: no case, no stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).split()).casefold()


def label(value: object) -> str:
    """Write a level or a code as a person would: 30, not 30.0."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    return str(value).strip()


def _number(value: Any) -> float:
    """A cell as a float, or NaN. Python would take True for 1 and "1_0" for 10."""
    if isinstance(value, bool | np.bool_ | np.timedelta64) or "_" in str(value):
        return np.nan
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def listing(values: Iterable[object], most: int = 20) -> str:
    """Quote `values` for a message, cutting a long list short."""
    quoted = [repr(label(value)[:60]) for value in values]
    return ", ".join(quoted[:most] + ["..."] * (len(quoted) > most)) or "none"


def find_column(names: Iterable[Any], wanted: object) -> Any:
    """Find a column by its exact name or, failing that, ignoring case and spacing."""
    names = list(names)
    matches = [name for name in names if name == wanted]
    matches = matches or [name for name in names if fold(name) == fold(wanted)]
    if not matches:
        raise DataError(f"There is no column {wanted!r}. The columns are: {listing(names)}.")
    if len(matches) > 1:
        raise DataError(f"{len(matches)} columns are called {wanted!r}. Rename all but one.")
    return matches[0]


@dataclass(frozen=True)
class Column:
    """Values, with the column name and row labels that an error should quote."""

    name: str
    values: Array
    rows: Sequence[Any]

    @classmethod
    def of(cls, frame: pd.DataFrame, name: object) -> "Column":
        found = find_column(frame.columns, name)
        return cls(str(found), frame[found].to_numpy(), frame.index)

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise a `DataError` about the first row where `bad` holds, if there is one."""
        if not bad.any():
            return
        first, others = int(bad.argmax()), int(bad.sum()) - 1
        value = pd.Series(self.values[first : first + 1]).iloc[0]  # dates print better so
        shown = repr(value[:60]) if isinstance(value, str) else label(value)
        cell = "the cell" if self.blank()[first] else shown
        more = f" (and {others} more)" if others else ""
        raise DataError(f"Column {self.name!r}, row {self.rows[first]}{more}: {cell} {problem}")

    def blank(self) -> Array:
        blank = pd.isna(self.values)
        if self.values.dtype.kind in "OU":
            blank |= np.array([isinstance(v, str) and not v.strip() for v in self.values], bool)
        return blank

    def numbers(self, where: Array | bool = True) -> Array:
        """Floats, with NaN for a blank. Only cells marked by `where` have to be numbers."""
        if self.values.dtype.kind in "fiu":
            return self.values.astype(float)
        numbers = np.full(len(self.values), np.nan)
        if self.values.dtype.kind in "OU":
            numbers[:] = [_number(value) for value in self.values]
        self.refuse(
            np.isnan(numbers) & ~self.blank() & where,
            "is not a number. Give plain numbers, all in one unit.",
        )
        return numbers

    def labels(self) -> Array:
        """Text, with the empty string for a blank."""
        codes, distinct = pd.factorize(self.values)
        return np.array([*map(label, distinct), ""], dtype=object)[codes]

    def flags(self, meaning: str) -> Array:
        """Booleans from 1/0, true/false or yes/no."""
        codes, distinct = pd.factorize(self.values)
        words = [fold(label(value)) for value in distinct] + [""]
        known = np.array([w in TRUE_WORDS | FALSE_WORDS | {"f"} for w in words])
        self.refuse(~known[codes], f"must be 1 or 0 (or yes or no), where 1 means {meaning}.")
        return np.array([word in TRUE_WORDS for word in words])[codes]

    def status(self, failure: object = None) -> Array:
        """Booleans that say which units failed. `failure` is the code for one that did."""
        self.refuse(self.blank(), "is blank. Say whether the unit failed (1) or not (0).")
        codes, distinct = pd.factorize(self.values)
        words = [fold(label(value)) for value in distinct]
        found = f"The codes found are {listing(sorted(set(map(label, distinct))))}."
        cure = "State which one is a failure with failure=<code>."
        if failure is not None:
            code = fold(label(failure))
            failed = next((s for s in ({"1", "true"}, {"0", "false"}) if code in s), {code})
            others = [word for word in words if word not in failed]
            censored = set(others[:1])
            cure = f"With failure={failure!r} there can be one other code, for censored units."
        else:
            is_flag = set(words) <= TRUE_WORDS | FALSE_WORDS | {"f"} and words != ["f"]
            if is_flag and re.search(r"cens(or|ur|$)|suspen|surviv|running", fold(self.name)):
                raise DataError(
                    f"Column {self.name!r} could flag censored units or failures. {found} {cure}"
                )
            failed, censored = TRUE_WORDS | FAILED_WORDS, FALSE_WORDS | CENSORED_WORDS
            if {"t", "true"} & set(words):  # beside T, the letter F means false
                failed, censored = TRUE_WORDS, FALSE_WORDS | {"f"}
        known = np.array([word in failed | censored for word in words])
        self.refuse(~known[codes], f"is not a known status. {found} {cure}")
        return np.array([word in failed for word in words])[codes]
