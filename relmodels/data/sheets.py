"""Open a text file or a workbook as a grid of cells, numbered as a spreadsheet shows them."""

import codecs
import io
import logging
import re
import zipfile
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from relmodels.data.columns import fold, listing
from relmodels.errors import DataError

MAX_BYTES = 250_000_000  # of the file, and of a workbook once unzipped
MAX_CELLS = 50_000_000
HEADER_ROWS = 200  # how far down the header may be
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_grid(
    path: Path, wanted: Collection[str], sheet: str | int | None, encoding: str | None
) -> tuple[pd.DataFrame, str | None]:
    """Every cell of the file ("" where blank), and the delimiter if the file is text.

    `wanted` holds the folded names of the columns sought, which identify the delimiter.
    """
    _check_size(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)  # a pipe reports no size
    _check_size(len(content), MAX_BYTES, "bytes")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        grid, delimiter = _read_workbook(content, sheet), None
    elif sheet is not None:
        raise DataError("sheet= applies to .xlsx workbooks, and this is a text file.")
    else:
        grid, delimiter = _read_text(_decode(content, encoding), wanted)
    grid.index = pd.RangeIndex(1, len(grid) + 1)
    return grid, delimiter


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise DataError(
            f"The file holds {size:,} {unit}, over the size limit of {limit:,}. "
            "Load it with pandas and pass the DataFrame to Lifetimes."
        )


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:  # UTF-16 without its mark
        odd, even = content[1:200:2].count(0), content[:200:2].count(0)
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    cure = 'Name its encoding, such as encoding="cp1250", or save it as UTF-8.'
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise DataError(f"The file is not {encoding} text ({error}). {cure}") from None
        text = content.decode("cp1252", errors="replace")
        # Western European text has accents here and there; other scripts come in runs.
        if re.search("\ufffd|[\xc0-\xff]{3}", text):
            raise DataError(f"The file is neither UTF-8 nor Western European. {cure}") from None
        logging.getLogger("relmodels").warning(
            "The file is not UTF-8 and was read as cp1252. If labels look wrong, pass encoding=."
        )
    if "\0" in text:
        raise DataError(f"The file is not plain text. {cure}")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_text(text: str, wanted: Collection[str]) -> tuple[pd.DataFrame, str]:
    lines = text.split("\n")

    def merit(delimiter: str) -> tuple[int, int]:
        """How many wanted names the best line has when split, and how many cells."""
        rows = [[fold(c).strip('" ') for c in s.split(delimiter)] for s in lines[:HEADER_ROWS]]
        found, cells = max((sum(name in row for name in wanted), len(row)) for row in rows)
        return found, cells if found else sum(map(len, rows))

    delimiter = max("\t;,|", key=merit)  # a lone column takes the tab, so its commas survive
    width = max(line.count(delimiter) for line in lines) + 1
    _check_size(width * len(lines), MAX_CELLS, "cells")
    try:
        grid = pd.read_csv(
            io.StringIO(delimiter * (width - 1) + " \n" + text),  # a first row of full width
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise DataError(f"The file is not valid CSV; check its quotation marks. {error}") from None
    return grid.iloc[1:].fillna(""), delimiter


def _read_workbook(content: bytes, sheet: str | int | None) -> pd.DataFrame:
    def cells(values: bool) -> pd.DataFrame:
        options = {"data_only": values}
        with pd.ExcelFile(io.BytesIO(content), engine="openpyxl", engine_kwargs=options) as book:
            name = _choose_sheet(book, sheet)
            page = book.book[name]
            _check_size((page.max_row or 0) * (page.max_column or 0), MAX_CELLS, "cells")
            return book.parse(name, header=None, dtype=object, na_filter=False).fillna("#ERROR")

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(part.file_size for part in archive.infolist()), MAX_BYTES, "bytes")
            has_formulas = any(
                re.search(rb"<(\w+:)?f[ >/]", archive.read(name))
                for name in archive.namelist()
                if "worksheets/" in name
            )
        with pd.option_context("future.no_silent_downcasting", True):
            grid = cells(values=True)
            if has_formulas:  # one with no saved result stays text; it must not pass for a blank
                formulas = cells(values=False)
                grid = grid.reindex_like(formulas).fillna("")
                grid = grid.where(grid != "", formulas)
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError) as error:
        raise DataError(f"The file is not a readable .xlsx workbook ({error}).") from None
    return grid


def _choose_sheet(book: pd.ExcelFile, sheet: str | int | None) -> str:
    names = book.sheet_names
    if sheet is None:
        matches = [n for n in names if any(map(any, book.book[n].values))] or names[:1]
    elif isinstance(sheet, int):
        matches = [name for position, name in enumerate(names) if position == sheet]
    else:
        matches = [name for name in names if fold(name) == fold(sheet)]
    if len(matches) != 1:
        raise DataError(f"The workbook has the sheets {listing(names)}. Choose one with sheet=.")
    return matches[0]
