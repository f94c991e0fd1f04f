"""Read lifetimes from a file as people save them."""

import itertools
import math
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relmodels._types import Array
from relmodels.data.columns import CENSORED_WORDS, FAILED_WORDS, Column, fold, label
from relmodels.data.lifetimes import Lifetimes
from relmodels.data.sheets import HEADER_ROWS, names_found, read_grid
from relmodels.errors import DataError, check_choice

_GROUPING = {".": ", '’", ",": ". '’"}  # what may separate thousands, by decimal mark
_MISSING = {"", "na", "n/a", "nan", "null", "-", "–", "—"}
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"))
_TOTAL = re.compile(r"((\S+ |sub-?)?totals?|sum|mean|average|median) ?:?", re.IGNORECASE)
_NO_TOTALS = "Delete the row or, if it is a unit, load the file with pandas."


def read_lifetimes(
    path: str | os.PathLike[str],
    *,
    time: str,
    event: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    cause: str | None = None,
    failure: Any = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Lifetimes:
    """Read a CSV, TSV or xlsx file of up to 250 MB (unzipped) and 50 million cells.

    The encoding, delimiter, decimal mark and header row are detected. Empty rows, repeats of
    the header, stray spaces and the case of names and labels make no difference. Among numbers
    and causes, NA, n/a, NaN, null and a dash are blanks. A merged cell fills its range, and
    hidden rows are read. Rows of units or totals, dates and durations are refused. Errors
    number the rows as the spreadsheet does. Nothing in the file is evaluated.

    Parameters
    ----------
    path : str or path
        A local file.
    time, event, upper, count, entry, cause, failure
        As for :class:`Lifetimes`, with columns given by name.
    sheet : str or int, optional
        The sheet's name, or its position from 0 among the visible ones. Needed if several
        visible sheets have the columns.
    decimal : {".", ","}, optional
        The decimal mark. Needed if nothing in the file settles what ``1,234`` means.
    encoding : str, optional
        Needed for text that is not UTF-8, UTF-16 or Western European (cp1252).

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "test.csv")
    ...     _ = path.write_text("Pump test\\n\\nHours;Status\\n1.250,5;Failed\\n900;Censored\\n")
    ...     rm.read_lifetimes(path, time="hours", event="status").time
    array([1250.5,  900. ])
    """
    check_choice("decimal", decimal, [None, ".", ","])
    named = dict(time=time, event=event, upper=upper, count=count, entry=entry, cause=cause)
    roles = {fold(name): key for key, name in named.items() if name is not None}
    grid, delimiter = read_grid(Path(path), set(roles), sheet, encoding)
    table = _find_table(grid, set(roles))
    columns = [_Cells(column, roles.get(fold(column.name))) for column in table]
    marks = set().union(*(cells.marks for cells in columns))
    if not marks and delimiter == "," and not any(cells.has_comma() for cells in columns):
        marks = {"."}
    values = [
        cells.numbers({decimal} if decimal else cells.marks or marks)
        if cells.numeric
        else cells.labels()
        for cells in columns
    ]
    frame = pd.DataFrame(dict(enumerate(values)), index=table[0].rows)
    frame.columns = [column.name for column in table]
    data = Lifetimes(frame, failure=failure, **named)
    if event is None:  # otherwise a row of totals gives itself away by having no status
        for cells in columns:
            cells.refuse_totals()
    if event is None and upper is None:
        _warn_of_unused_status(data.covariates)
    last, above = data.time[-1], data.time[:-1]
    if upper is None and math.isclose(last, above.sum()) and len(np.unique(above)) > 4:
        raise DataError(f"Row {frame.index[-1]} holds the sum of the times above it. {_NO_TOTALS}")
    return data


def _warn_of_unused_status(covariates: pd.DataFrame) -> None:
    for name, values in covariates.select_dtypes(object).items():
        words = set(map(fold, values.unique()))
        if words <= FAILED_WORDS | CENSORED_WORDS and words & CENSORED_WORDS:
            warnings.warn(
                f"Column {name!r} looks like a status, but without event= every row counts as a "
                f"failure. Pass event={name!r} if some units were still working.",
                stacklevel=3,
            )


def _tidy(cell: Any) -> object:
    if not isinstance(cell, str):
        return cell
    return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())


def _find_table(grid: Array, wanted: set[str]) -> list[Column]:
    """The columns below the header, without empty rows and repeats of the header."""
    codes, distinct = pd.factorize(grid.ravel())
    grid = np.array([_tidy(cell) for cell in distinct], dtype=object)[codes].reshape(grid.shape)
    filled = (grid != "").any(axis=1)
    grid, rows = grid[filled], np.flatnonzero(filled) + 1
    if not len(grid):
        raise DataError("The file is empty.")
    header = _find_header(grid[:HEADER_ROWS], wanted)
    names = [label(name) for name in grid[header]]
    below = (rows > rows[header]) & (grid != grid[header]).any(axis=1)
    body, index = grid[below], pd.Index(rows[below])
    width = np.flatnonzero(grid[header] != "")[-1] + 1
    beyond = (body[:, width:] != "").any(axis=1)
    if beyond.any() and wanted & set(map(fold, names)):
        raise DataError(
            f"Row {index[beyond][0]} has more cells than the header in row {rows[header]}. Name "
            "every column, and put quotation marks around any cell that contains the delimiter."
        )
    return [
        Column(name or f"column {i + 1}", body[:, i], index)
        for i, name in enumerate(names[:width])
        if name or (body[:, i] != "").any()
    ]


def _find_header(top: Array, wanted: set[str]) -> int:
    """Of the rows with most of the wanted names, the first that has figures under them."""
    found = np.array(names_found(top, wanted))
    if not found.any():  # the widest row has the names to list in the error
        return int(np.argmax([len(set(row) - {""}) for row in top]))
    candidates = np.flatnonzero(found == found.max())
    for row, following in itertools.pairwise(candidates):
        under = top[row + 1 : following, [fold(name) in wanted for name in top[row]]]
        if any(re.fullmatch(r"[\d.,' ]+", str(cell)) for cell in under.flat):
            return int(row)
    return int(candidates[-1])


def _read_numbers(texts: list[str], mark: str) -> Array:
    """What each text means if `mark` is the decimal mark; NaN where it is then no number."""
    whole = rf"\d+|[1-9]\d{{0,2}}([{_GROUPING[mark]}])(?:\d{{2,3}}\1)*\d{{3}}"
    number = rf"[+−-]?(?:(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)"
    is_number = re.compile(number, re.IGNORECASE | re.ASCII).fullmatch
    plain = str.maketrans(f"{mark}−", ".-", _GROUPING[mark])
    return np.array([float(text.translate(plain)) if is_number(text) else np.nan for text in texts])


class _Cells:
    """One column of a file, with its distinct cells read under each decimal mark."""

    def __init__(self, column: Column, keyword: str | None) -> None:
        self.column, self.keyword = column, keyword
        self.codes, self.distinct = pd.factorize(column.values)
        texts = [cell if isinstance(cell, str) else "" for cell in self.distinct]
        self.readings = {mark: _read_numbers(texts, mark) for mark in _GROUPING}
        point, comma = (~np.isnan(self.readings[mark]) for mark in ".,")
        self.is_number = point | comma
        self.words = [cell for cell in self.distinct[~self.is_number] if isinstance(cell, str)]
        self.numeric = keyword in ("time", "upper", "count", "entry") or (
            len(self.words) < len(texts) and all(word.lower() in _MISSING for word in self.words)
        )
        demanded = {".": point & ~comma, ",": comma & ~point}
        self.marks = {mark for mark, cells in demanded.items() if self.numeric and cells.any()}

    def has_comma(self) -> bool:
        return self.numeric and any("," in text for text in self.distinct[self.is_number])

    def numbers(self, marks: set[str]) -> Array:
        """The column, with numbers read by the one mark in `marks` and other text untouched."""
        mark = min(marks) if len(marks) == 1 else "."
        if len(marks) != 1:
            self.column.refuse(
                (self.is_number & (self.readings["."] != self.readings[","]))[self.codes],
                'is ambiguous. State the decimal mark with decimal="." or decimal=",".',
            )
        self.column.refuse(
            (self.is_number & np.isnan(self.readings[mark]))[self.codes],
            f"does not use the decimal mark {mark!r}. Correct it, or check decimal=.",
        )
        blanks = _MISSING if self.keyword in (None, "upper", "cause") else {""}
        values = np.where(self.is_number, self.readings[mark], self.distinct)
        rest = values[~self.is_number]
        values[~self.is_number] = [np.nan if str(v).lower() in blanks else v for v in rest]
        return pd.Series(values).infer_objects().to_numpy()[self.codes]

    def labels(self) -> Array:
        """The column, with the first spelling of each label standing for the others."""
        spelling = dict.fromkeys(_MISSING if self.keyword == "cause" else [""], np.nan)
        values = [spelling.setdefault(fold(label(cell)), cell) for cell in self.distinct]
        return np.array(values, dtype=object)[self.codes]

    def refuse_totals(self) -> None:
        for word in filter(_TOTAL.fullmatch, self.words):
            rows = self.column.values == word
            if "total" in word.lower() or rows.sum() == 1:  # "average" may well be a grade
                self.column.refuse(rows, f"marks a summary of other rows. {_NO_TOTALS}")
