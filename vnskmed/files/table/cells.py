"""Arrays of text cells, and typed values as text."""

import datetime
import json
import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnskmed.runtime import Ints

# Short strings take 16 bytes each in such an array, a quarter of what they take in a list.
TEXT = np.dtypes.StringDType()
Texts = NDArray[Any]
# Cells that become Python strings at one time.
CHUNK = 2**15


def in_chunks(cells: Sequence[str] | Texts) -> Iterator[list[str]]:
    for start in range(0, len(cells), CHUNK):
        part = cells[start : start + CHUNK]
        yield part.tolist() if isinstance(part, np.ndarray) else list(part)


def factorise(cells: Texts) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct cells, and those in the order in which they first occur."""
    positions: dict[str, int] = defaultdict(count().__next__)
    parts = [np.fromiter(map(positions.__getitem__, chunk), np.int32) for chunk in in_chunks(cells)]
    return np.concatenate(parts or [np.empty(0, dtype=np.int32)]), list(positions)


def object_array(values: Sequence[Any]) -> Texts:
    """One cell for each value, even where the values are lists."""
    return np.fromiter(values, dtype=object, count=len(values))


def comparable(text: str) -> str:
    """Text that looks the same is the same, however its accents and spaces are stored."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def as_text(value: Any) -> str:
    """Any typed value, whole: lists and records as JSON, and bytes in hexadecimal."""
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    if isinstance(value, np.ndarray):
        return as_text(value.tolist())
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=as_text, ensure_ascii=False)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
