"""A large file of delimited text, in pieces that each read as a small file with the same header."""

import gzip
import lzma
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from vnskmed.files.choices import Choices
from vnskmed.files.containers import Opened, open_source
from vnskmed.files.containers.source import Source, packer_of
from vnskmed.files.table.grid import Grid
from vnskmed.files.table.layout import find_layout
from vnskmed.runtime import InputError

PIECE_BYTES = 2**22
# A piece ends outside quotes. After this many further lines, an open quote is taken for a stray one.
MOST_QUOTED_LINES = 10_000


def _next_piece(stream: Any) -> bytes:
    lines = [stream.read(PIECE_BYTES), stream.readline()]
    is_quoted = (lines[0].count(b'"') + lines[1].count(b'"')) % 2
    for line in islice(stream, MOST_QUOTED_LINES if is_quoted else 0):
        lines.append(line)
        if line.count(b'"') % 2:
            break
    return b"".join(lines)


def text_pieces(path: str, choices: Choices) -> Iterator[Opened]:
    """Nothing unless the file is such text and has several pieces. Rows keep their lines in the file."""
    if path == "-" or not Path(path).is_file():
        return
    with open(path, "rb") as file:
        packer = packer_of(file.peek(16))
        stream = packer.open(file) if packer else file
        try:
            yield from _pieces(stream, path, choices)
        except (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path} is damaged ({error}). Pack it again.") from None


def _pieces(stream: Any, path: str, choices: Choices) -> Iterator[Opened]:
    content, first = _next_piece(stream), None
    source = Source(path, choices, content)
    if stream.peek(1) and b"\0" not in source.start:
        with suppress(InputError):  # A piece of another format may be damaged by the cut.
            first = open_source(source)
    if not isinstance(first, Grid) or first.matrix or not first.delimiter:
        return
    head_lines = int(first.lines[find_layout(first, choices.header, choices.header_rows).rows[0]]) - 1
    head = b"".join(line + b"\n" for line in content.split(b"\n", head_lines)[:head_lines])
    # A first piece of plain ASCII shows no encoding, so each piece then finds its own.
    encoding = choices.encoding or (None if content.isascii() else source.encoding.split()[0])
    pinned = replace(choices, delimiter=first.pins["delimiter"], encoding=encoding)
    yield first
    lines_before = content.count(b"\n") - head_lines
    while content := _next_piece(stream):
        if content.strip():
            try:
                piece: Any = open_source(Source(path, pinned, head + content))
            except InputError as error:
                raise InputError(f"{error} (Add {lines_before:,} to a line's number here.)") from None
            piece.lines[piece.lines > head_lines] += lines_before
            yield piece
        lines_before += content.count(b"\n")
