"""Numbers as people write them: either decimal mark, thousands separators, currency signs and percent."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from vnskmed.files.table.cells import Texts, in_chunks
from vnskmed.runtime import Floats

DASHES = ("-", "–", "—")
# What programs write for a gap. Among categories only these very spellings count: Na and Nan may be names.
MISSING_CATEGORY = frozenset(
    ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "?", ".", "\\N", *DASHES)
)
MISSING = frozenset((*map(str.casefold, MISSING_CATEGORY), "none"))
_CURRENCY = r"(?:(?:R|US)?[$€£¥₹]|EUR|USD|GBP|CHF)"
_DRESSING = re.compile(
    rf"(?P<sign>[+-]?) ?{_CURRENCY}? ?(?P<body>.*?) ?(?:{_CURRENCY}|(?P<percent>%))?(?P<tail>-?)"
)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\n]")
_DIGIT = re.compile(r"\d")
_MOST_REMEMBERED = 2**18


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[ '’{other}]\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    fraction = r"\.\d*" if mark == r"\." else r",\d+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{fraction})?|{mark}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def parse(cell: str, decimal: str) -> float:
    """NaN unless the cell is a finite number with that decimal mark."""
    if not _DIGIT.search(cell):
        return math.nan
    factor = 1.0
    if not _PATTERNS[decimal].fullmatch(cell):
        cell, factor = _undress(cell)
        if not _PATTERNS[decimal].fullmatch(cell):
            return math.nan
    digits = re.sub(r"[ '’]", "", cell).replace("," if decimal == "." else ".", "")
    value = float(digits.replace(",", ".")) / factor
    return value if math.isfinite(value) else math.nan


def _undress(cell: str) -> tuple[str, float]:
    """The bare digits, and what to divide them by."""
    cell = (
        unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").strip("\u200b\u200e\u200f ")
    )
    cell = re.sub(r'^="(.*)"$|^\'(.*)$', r"\1\2", cell)
    bracketed = cell.startswith("(") and cell.endswith(")")
    match = _DRESSING.fullmatch(cell[1:-1] if bracketed else cell)
    if not match:
        return cell, 1.0
    signs = bracketed + bool(match["sign"]) + bool(match["tail"]) + match["body"].startswith(("+", "-"))
    negative = bracketed or "-" in (match["sign"], match["tail"])
    return match["body"] if signs <= 1 else "", (-1.0 if negative else 1.0) * (100 if match["percent"] else 1)


def is_number(cell: str) -> bool:
    return not math.isnan(parse_either(cell))


def is_infinite(cell: str) -> bool:
    return cell.casefold().lstrip("+") in ("inf", "infinity", "∞")


def parse_either(cell: str) -> float:
    """With a decimal point if that gives a number, else with a comma."""
    value = parse(cell, ".")
    return parse(cell, ",") if math.isnan(value) else value


class _Parsed(dict[str, float]):
    """Parses each distinct cell once."""

    def __init__(self, decimal: str) -> None:
        self.decimal = decimal

    def __missing__(self, cell: str) -> float:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = parse(cell, self.decimal)
        return value


def parse_all(cells: Sequence[str] | Texts, decimal: str) -> Floats:
    """`parse` for each cell, much faster where they are plain."""
    known = _Parsed(decimal)
    return np.concatenate([np.empty(0), *(_parse_chunk(chunk, known) for chunk in in_chunks(cells))])


def _parse_chunk(cells: list[str], known: _Parsed) -> Floats:
    joined = "\n".join(cells)
    if known.decimal == ",":
        joined = joined.replace(".", "x").replace(",", ".")
    if not _NOT_PLAIN.search(joined.replace("NA", "")):
        plain = cells if known.decimal == "." else joined.split("\n")
        if "" in plain or "NA" in joined:
            plain = ["nan" if cell in ("", "NA") else cell for cell in plain]
        with suppress(ValueError):
            values = np.fromiter(map(float, plain), np.float64)
            if len(values) == len(cells):
                return np.where(np.isfinite(values), values, np.nan)
    return np.fromiter(map(known.__getitem__, cells), np.float64)
