"""Numbers as people write them: either decimal mark, thousands separators, currency signs and percent."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from vnskmed.core.arrays import Floats

MISSING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "–", "—", ".", "\\n"))
_CURRENCY = r"(?:(?:R|US)?[$€£¥₹]|EUR|USD|GBP|CHF)"
_DRESSING = re.compile(
    rf"(?P<sign>[+-]?) ?{_CURRENCY}? ?(?P<body>.*?) ?(?:{_CURRENCY}|(?P<percent>%))?(?P<tail>-?)"
)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\n]")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[ '’{other}]\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    fraction = r"\.\d*" if mark == r"\." else r",\d+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{fraction})?|{mark}\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def parse(cell: str, decimal: str) -> float:
    """NaN unless the cell is a finite number with that decimal mark."""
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
    return not (math.isnan(parse(cell, ".")) and math.isnan(parse(cell, ",")))


def parse_all(cells: Sequence[str], decimal: str) -> Floats:
    """`parse` for each cell, much faster where all are plain."""
    joined = "\n".join(cells)
    if decimal == ",":
        joined = joined.replace(".", "x").replace(",", ".")
    if not _NOT_PLAIN.search(joined):
        try:
            values = np.array([cell or "nan" for cell in joined.split("\n")], dtype=np.float64)
            if len(values) == len(cells):
                return np.where(np.isfinite(values), values, np.nan)
        except ValueError:
            pass
    known = {cell: parse(cell, decimal) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])
