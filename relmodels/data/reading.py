"""Read lifetimes from a file as people save them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relmodels._types import Array
from relmodels.data.columns import Column, fold
from relmodels.data.lifetimes import Lifetimes
from relmodels.data.sheets import HEADER_ROWS, read_grid
from relmodels.errors import DataError, check_choice

_GROUPING = {".": ", '’", ",": ". '’"}  # what may separate thousands, by decimal mark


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

    The encoding, delimiter, decimal mark and header row are detected. Empty rows, stray spaces
    and the case of names and labels make no difference. Errors number the rows as the
    spreadsheet does. Nothing in the file is evaluated.

    Parameters
    ----------
    path : str or path
        A local file.
    time, event, upper, count, entry, cause, failure
        As for :class:`Lifetimes`, with columns given by name.
    sheet : str or int, optional
        The sheet's name, or its position from 0. Needed if several sheets hold data.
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
    wanted = {fold(name) for name in named.values() if name is not None}
    grid, delimiter = read_grid(Path(path), wanted, sheet, encoding)
    table = _find_table(grid, wanted)
    columns = [_Cells(Column(name, cells.to_numpy(), table.index)) for name, cells in table.items()]
    marks = set().union(*(column.evidence() for column in columns))
    if not marks and delimiter == ",":
        marks = {"."} if not any(column.has(",") for column in columns) else marks
    frame = pd.DataFrame(
        {i: column.parse(decimal, marks) for i, column in enumerate(columns)}, index=table.index
    )
    frame.columns = table.columns
    return Lifetimes(frame, failure=failure, **named)


def _tidy(cell: object) -> object:
    return " ".join(cell.split()) if isinstance(cell, str) else cell


def _find_table(grid: pd.DataFrame, wanted: set[str]) -> pd.DataFrame:
    """The rows below the header, which is the first row with most of the wanted names."""
    grid = grid.map(_tidy)
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any(axis=0)]
    if grid.empty:
        raise DataError("The file is empty.")
    top = grid.head(HEADER_ROWS)
    found = top.map(fold).apply(lambda row: len(wanted & set(row)), axis=1)
    widths = (top != "").sum(axis=1)
    header = widths[found == found.max()].idxmax()
    names, body = grid.loc[header].astype(str), grid.loc[header + 1 :]
    last = names.index[names != ""][-1]
    beyond = (body.loc[:, last + 1 :] != "").any(axis=1)
    if beyond.any() and found.max():
        raise DataError(
            f"Row {beyond.idxmax()} has more cells than the header in row {header}. Name every "
            "column, and put quotation marks around any cell that contains the delimiter."
        )
    body = body.loc[:, :last]
    return body.set_axis(
        [name or f"column {i + 1}" for i, name in names.loc[:last].items()], axis=1
    )


class _Cells:
    """One column of a file, with its distinct cells read under each decimal mark."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.codes, distinct = pd.factorize(column.values)
        self.distinct = pd.Series(distinct, dtype=object)
        is_text = np.array([isinstance(cell, str) for cell in distinct], dtype=bool)
        self.text = self.distinct.where(is_text, "").astype(str).str.replace("−", "-")
        self.readings = {mark: self._read(mark) for mark in _GROUPING}
        self.valid = {mark: ~np.isnan(values) for mark, values in self.readings.items()}

    def _read(self, mark: str) -> Array:
        group = f"[{_GROUPING[mark]}]"
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
        number = rf"[+-]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)"
        text = self.text.where(self.text.str.fullmatch(number, case=False), "nan")
        return text.str.replace(group, "", regex=True).str.replace(",", ".").to_numpy(dtype=float)

    def has(self, mark: str) -> bool:
        """Whether any number in the column contains `mark`."""
        return bool(self.text[self.valid[mark]].str.contains(mark, regex=False).any())

    def evidence(self) -> set[str]:
        """The decimal marks that some cell demands, in a column that holds numbers alone."""
        point, comma = self.valid["."], self.valid[","]
        if ((self.text != "") & ~point & ~comma).any():
            return set()
        return {mark for mark, only in [(".", point & ~comma), (",", comma & ~point)] if only.any()}

    def parse(self, decimal: str | None, file_marks: set[str]) -> Array:
        """Numbers where the cells are numbers, and one spelling for each label elsewhere."""
        marks = {decimal} if decimal else self.evidence() or file_marks
        point, comma = self.readings["."], self.readings[","]
        number = self.valid["."] | self.valid[","]
        numeric = (number | (self.text == "")).all()
        mark = min(marks) if len(marks) == 1 else "."
        if numeric and len(marks) != 1:
            self.column.refuse(
                (self.valid["."] & self.valid[","] & (point != comma))[self.codes],
                'is ambiguous. State the decimal mark with decimal="." or decimal=",".',
            )
        if numeric:
            self.column.refuse(
                (number & ~self.valid[mark])[self.codes],
                f"does not use the decimal mark {mark!r}. Correct it, or check decimal=.",
            )
        spellings: dict[str, object] = {"": np.nan}
        values = self.distinct.copy()
        words = (values == "") | ((self.text != "") & ~number)
        values[words] = [spellings.setdefault(fold(word), word) for word in values[words]]
        # Among words, a number is kept as text unless both marks would read it alike.
        plain = number if numeric else (point == comma) | (self.valid["."] ^ self.valid[","])
        values[plain] = np.where(self.valid[mark], self.readings[mark], np.fmax(point, comma))[
            plain
        ]
        return values.infer_objects().to_numpy()[self.codes]
