"""Text and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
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


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from error
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path} is over {LARGEST_BYTES >> 20} MB, too large for a text file. Is it the right one?")
    return decode(data).replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


@dataclass(frozen=True, slots=True)
class Row:
    """A table's row, with cells by the column names that were asked for. An absent cell is empty."""

    path: Path
    line: int
    cells: Mapping[str, str]

    def error(self, column: str, expected: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: '{self.cells[column]}' is not {expected}. Correct that cell."
        )

    def seconds(self, column: str) -> float:
        """Return a time written as 12.5, 12,5 or 0:00:12.5."""
        text = self.cells[column].replace(",", ".").removesuffix("s").strip()
        if clock := _CLOCK.fullmatch(text):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(column, "a time in seconds from the start, such as 12.5")
        return value


def read_table(path: Path, columns: Mapping[str, Collection[str]], required: Collection[str]) -> list[Row]:
    """Read a CSV or tab-separated table. `columns` gives each column's other accepted headings, in lower case.

    Title rows above the headings, empty rows, comments and other columns are passed over.
    """
    text = read_text(path)
    names = {heading: name for name, headings in columns.items() for heading in (name, *headings)}
    for delimiter in ";\t,|":
        rows = _rows(path, text, delimiter)
        for position, (_, cells) in enumerate(rows[:_HEADER_WITHIN_ROWS]):
            headings = [names.get(re.sub(r"[\W_]+", "_", cell.lower()).strip("_")) for cell in cells]
            if set(required) <= set(headings):
                body = [row for row in rows[position + 1 :] if row[1] != cells]
                return [_row(path, line, values, headings, columns, delimiter) for line, values in body]
    raise InputError(f"{path} has no row of headings with {' and '.join(required)}. Add one above the values.")


def _rows(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error
    return [(line, cells) for line, cells in rows if any(cells) and not _COMMENT.match(cells[0])]


def _row(
    path: Path,
    line: int,
    values: list[str],
    headings: list[str | None],
    columns: Collection[str],
    delimiter: str,
) -> Row:
    if any(values[len(headings) :]):
        raise InputError(
            f"{path}, line {line}: more cells than headings. Put quotes around a cell that holds '{delimiter}'."
        )
    found = {name: value for name, value in reversed(list(zip(headings, values, strict=False))) if name}
    return Row(path, line, {name: found.get(name, "") for name in columns})
