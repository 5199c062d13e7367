"""Jaccard's and Hamming's distances on features packed 64 to a word."""

from typing import Any

import numpy as np

from vnskmed.distances.metrics.base import Metric, Points, is_sparse, kernel_layout
from vnskmed.distances.metrics.kernels import TILE
from vnskmed.distances.metrics.sparse import sparse_rows
from vnskmed.runtime import Floats, read_only
from vnskmed.runtime.jit import count_ones, kernel


def is_binary(data: Any) -> bool:
    try:
        values = sparse_rows(data).data if is_sparse(data) else np.asarray(data)
    except ValueError:  # Encoding it says what is wrong.
        return False
    return values.dtype.kind in "biuf" and bool(((values == 0) | (values == 1)).all())


class Bits(Metric):
    """Any feature that is not 0 is a set bit. For Hamming's distance that needs features of 0 and 1."""

    trusted = True

    def __init__(self, name: str) -> None:
        self.is_jaccard = name == "jaccard"
        self.columns = 0

    def encode(self, data: Any) -> Points:
        if not (self.is_jaccard or is_binary(data)):
            return super().encode(data)  # Only queries can be like this, and `fill` measures them unpacked.
        if is_sparse(data):
            cells = sparse_rows(data).tocoo()
            self.columns = cells.shape[1]
            packed = np.zeros((cells.shape[0], 8 * -(-self.columns // 64)), dtype=np.uint8)
            np.bitwise_or.at(packed, (cells.row, cells.col // 8), (128 >> cells.col % 8).astype(np.uint8))
        else:
            is_plain = (
                isinstance(data, np.ndarray) and data.ndim == 2 and data.size and data.dtype.kind in "biu"
            )
            flags = (data if is_plain else super().encode(data)) != 0
            self.columns = flags.shape[1]
            packed = np.pad(np.packbits(flags, axis=1), ((0, 0), (0, -self.columns % 64 // 8)))
        return read_only(np.asfortranarray(np.ascontiguousarray(packed).view(np.uint64)))

    def effort(self, points: Points) -> float:
        return 4 + points.shape[1]

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        if objects.dtype == np.uint64:
            _measure(*kernel_layout(medoids, objects), 0 if self.is_jaccard else self.columns, out)
            return
        unpacked = np.unpackbits(np.ascontiguousarray(medoids).view(np.uint8), axis=1, count=self.columns)
        for row, medoid in zip(out, unpacked, strict=True):
            row[:] = (objects != medoid).mean(axis=1)


@kernel
def _measure(medoids: Points, words: Points, columns: int, out: Floats) -> None:
    """Hamming: differing bits / `columns`. Jaccard, if `columns` is 0: differing / set in either."""
    differing, either = np.empty(TILE, dtype=np.uint64), np.empty(TILE, dtype=np.uint64)
    for first in range(0, words.shape[1], TILE):
        start, size = np.uint64(first), np.uint64(min(TILE, words.shape[1] - first))
        for c in range(len(medoids)):
            differing[:] = 0
            either[:] = 0
            for w in range(len(words)):
                own = medoids[c, w]
                for j in range(size):
                    differing[j] += count_ones(words[w, start + j] ^ own)
                    either[j] += count_ones(words[w, start + j] | own)
            for j in range(size):
                total = np.float64(columns) if columns else max(np.float64(either[j]), 1.0)
                out[c, start + j] = np.float64(differing[j]) / total
