"""Text and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from streams.errors import InputError

LARGEST_BYTES = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEADER_WITHIN_ROWS = 20
_COMMENT = re.compile(r"#(?!N/?[AV]$|[A-Z/0]+[!?]$)")  # a spreadsheet's #N/A or #REF! is a lost value
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_WITH_COMMA = re.compile(r"[\d:]+,\d+")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")


def decode(data: bytes) -> str:
    """Return text in any Unicode encoding, or failing that in the Western Windows code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_bytes(path: Path, kind: str) -> bytes:
    """Return a file that a user named as a `kind`, such as "bank", unless it is far too large to be one."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from error
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path} is over {LARGEST_BYTES >> 20} MB, too large for a {kind}. Is it the right one?")
    return data


def read_text(path: Path) -> str:
    text = decode(read_bytes(path, "text file"))
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


@dataclass(frozen=True, slots=True)
class Row:
    """A table's row, with cells by the column names that were asked for. An absent cell is empty."""

    path: Path
    line: int
    cells: Mapping[str, str]
    decimal_commas: bool
    """Whether its table shows that a comma is a decimal mark, and does not set off thousands."""

    def error(self, column: str, expected: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: '{self.cells[column]}' is not {expected}. Correct that cell."
        )

    def seconds(self, column: str) -> float:
        """Return a time written as 12.5, 12,5 or 0:00:12.5."""
        text = self.cells[column].removesuffix("s").strip()
        if _THOUSANDS.fullmatch(text) and not self.decimal_commas:
            raise self.error(column, f"clear: write {text.replace(',', '')} or {text.replace(',', '.')}")
        text = text.replace(",", ".")
        if clock := _CLOCK.fullmatch(text):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(column, "a time in seconds from the start, such as 12.5")
        return value

    def seconds_if_given(self, column: str) -> float | None:
        return None if self.cells[column].casefold() in ("", "n/a", "na") else self.seconds(column)


def read_table(path: Path, columns: Mapping[str, Collection[str]], required: Collection[str]) -> list[Row]:
    """Read a CSV or tab-separated table. `columns` gives each column's other accepted headings, in lower case.

    Title rows above the headings, empty rows, comments and other columns are passed over.
    """
    text = read_text(path)
    names = {heading: name for name, headings in columns.items() for heading in (name, *headings)}
    headers = [_header(path, text, delimiter, names, required) for delimiter in ";\t,|"]
    # A lone heading is recognised under any delimiter, even beside the unheaded row numbers that pandas writes.
    header = max(filter(None, headers), key=lambda each: each.understood, default=None)
    if header is None:
        raise InputError(f"{path} has no row of headings with {' and '.join(required)}. Add one above the values.")
    rows = _rows(path, text, header.delimiter, strict=True)
    body = {line: _cells(path, line, values, header, columns) for line, values in rows if header.is_above(line, values)}
    # Spreadsheets write semicolons between cells where the comma is taken for decimals.
    decimal_commas = (header.delimiter == ";" and len(header.cells) > 1) or any(
        _WITH_COMMA.fullmatch(cell) and not _THOUSANDS.fullmatch(cell) for row in body.values() for cell in row.values()
    )
    return [Row(path, line, cells, decimal_commas) for line, cells in body.items()]


@dataclass(frozen=True, slots=True)
class _Header:
    delimiter: str
    line: int
    cells: list[str]
    names: list[str | None]

    @property
    def understood(self) -> int:
        return sum(bool(name or not cell) for name, cell in zip(self.names, self.cells, strict=True))

    def is_above(self, line: int, cells: list[str]) -> bool:
        """Tables that were joined end to end repeat their headings."""
        return line > self.line and cells != self.cells


def _header(
    path: Path, text: str, delimiter: str, names: Mapping[str, str], required: Collection[str]
) -> _Header | None:
    for line, cells in islice(_rows(path, text, delimiter, strict=False), _HEADER_WITHIN_ROWS):
        found = [names.get(re.sub(r"[\W_]+", "_", cell.lower()).strip("_")) for cell in cells]
        if set(required) <= set(found):
            return _Header(delimiter, line, cells, found)
    return None


def _rows(path: Path, text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Unless `strict`, a quote that is never closed takes all later rows into its cell."""
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) and not _COMMENT.match(cells[0]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check its quotes, or save it again as CSV.") from error


def _cells(path: Path, line: int, values: list[str], header: _Header, columns: Collection[str]) -> dict[str, str]:
    if any(values[len(header.names) :]):
        raise InputError(
            f"{path}, line {line}: more cells than headings. Put quotes around a cell that holds '{header.delimiter}'."
        )
    found = {name: value for name, value in reversed(list(zip(header.names, values, strict=False))) if name}
    return {name: found.get(name, "") for name in columns}
