"""Tables as people keep them: CSV with any separator, or a workbook."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from spicegen.errors import InputError
from spicegen.formats.files import MAX_FILE_BYTES, decode, read_bytes
from spicegen.model.units import readings

Row = list[str]
MAX_WORKBOOK_BYTES = 2_000_000
_MAX_UNPACKED_BYTES = 50_000_000
_MAX_CELLS = 2_000_000
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _cell(value: object) -> str:
    return (
        str(int(value))
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else str(value).translate(_FULL_WIDTH).strip()
    )


def _workbook(path: Path, data: bytes) -> list[list[Row]]:
    import zipfile

    from python_calamine import CalamineError, CalamineWorkbook

    too_large = InputError(f"{path} is larger than the limit for a workbook: save the table alone, or as CSV")
    try:
        packed = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(b"PK") else []
        if len(data) > MAX_WORKBOOK_BYTES or sum(member.file_size for member in packed) > _MAX_UNPACKED_BYTES:
            raise too_large
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        if sum((sheet.total_height + 1) * (sheet.total_width + 1) for sheet in sheets) > _MAX_CELLS:
            raise too_large
        return [[list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)] for sheet in sheets]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a readable workbook ({error}): save it again, or as CSV") from None


def _separator(lines: list[str]) -> str:
    """The one that most lines agree on. A comma may be a decimal mark, so it must win outright."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines[:200] + lines[-200:] if line.strip()]

    def agreeing(separator: str) -> int:
        return max(Counter(line.count(separator) for line in bare if separator in line).values(), default=0)

    for separator in "\t;|":
        if sum(separator in line for line in bare) > 0.5 * len(bare) or agreeing(separator) > agreeing(","):
            return separator
    others = [line for line in bare if not re.fullmatch(r"\s*\d+(,\d+)?\s*[^\W\d]*\s*", line)]
    if 0 < len(others) < len(bare) and all(line[0].isalpha() and "," not in line for line in others):
        return ";"  # one column under a heading, perhaps with decimal commas
    if agreeing(",") > 0.3 * len(bare):
        return ","
    numbers = sum(bool(re.search(r"\d +[-+.]?\d", line)) for line in bare)
    return " " if numbers > 0.5 * len(bare) else ","


def read_tables(path: Path, limit: int = MAX_FILE_BYTES) -> list[list[Row]]:
    """Each sheet's rows as stripped text. A row's index is its number in the file, less one."""
    if (data := read_bytes(path, limit)).startswith(_WORKBOOK_MARKS):
        return _workbook(path, data)
    text = re.sub(r"(?m)^```.*", "", decode(path, data).translate(_FULL_WIDTH))
    stated = re.match(r'(?i)"?sep=(.)"?\n', text)
    text = "\n" + text[stated.end() :] if stated else text
    separator = stated[1] if stated else _separator(text.split("\n"))
    if separator == " ":
        text = re.sub(r" +(?=[(\[])", "", text)  # a heading keeps its unit
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return [[[cell.strip().removeprefix("'") for cell in row] for row in rows]]
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}): look for a quote that is not closed") from None


def is_number(cell: str) -> bool:
    return bool(re.match(r"[-+−]?[.,]?\d", cell)) and bool(re.fullmatch(r"[-+−\d.,' eE]+[^\d]{0,5}\d{0,3}", cell))


def is_bare(cell: str) -> bool:
    """Whether a number is written without a unit or prefix of its own."""
    return bool(re.fullmatch(r"[\d.,' eE+-]+", cell))


def column_values(cells: Sequence[str], unit: str) -> list[float | None]:
    """Numbers, read by the one convention that the whole column keeps. None stands for a cell that is not a number.

    Where nothing tells whether the comma of "4,915" marks decimals or thousands, it is taken for decimals. The two
    differ by a factor of 1000, so a caller that checks the size of the values will notice.
    """
    decimal_comma = any(re.search(r"\d\.\d{3}[.,]\d|,(\d{1,2}|\d{4,})(?!\d)", cell) for cell in cells)
    if decimal_comma:
        cells = [re.sub(r"(?<=\d)\.(?=\d{3}(?!\d))", "", cell) for cell in cells]
    thousands = not decimal_comma and any("." in cell or cell.count(",") > 1 for cell in cells)
    return [_value(cell, unit, thousands) for cell in cells]


def _value(cell: str, unit: str, thousands: bool) -> float | None:
    try:
        value = float(cell if thousands else cell.replace(",", "."))
    except ValueError:
        found = readings(cell, unit)
        return found[-1 if thousands else 0] if found else None
    return value if math.isfinite(value) else None
