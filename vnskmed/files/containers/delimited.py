"""Text whose cells are parted by a delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from vnskmed.files.choices import Choices
from vnskmed.files.containers.source import Source
from vnskmed.files.table.cells import CHUNK
from vnskmed.files.table.grid import ONE_COLUMN, WHITESPACE, Chunk, Grid
from vnskmed.files.table.numbers import is_number
from vnskmed.files.table.shapes import SRID
from vnskmed.runtime import InputError, unknown

DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", WHITESPACE: "space"}
# The delimiter is judged by at most this many lines, and stops at the line that passes this many characters.
SNIFFED_LINES, SNIFFED_CHARACTERS = 300, 10**6
# Characters that are split into lines at one time.
PIECE = 2**20
# More lists than this at one time set off Python's garbage collector, which then takes most of the time.
MOST_ROWS = 300


def read(source: Source) -> Grid:
    """Among strings, spaces never part cells, and another mark does so only if nearly every line has it."""
    text, choices = source.text, source.choices
    if choices.metric == "levenshtein" and not choices.delimiter:
        lines = [line for line in _first_lines(text) if line.strip()]
        marked = any(sum(mark in line for line in lines) > 0.9 * len(lines) for mark in ",;\t|")
        if not marked or _sniff(lines, choices.decimal) == WHITESPACE:
            choices = replace(choices, delimiter="none")
    return read_delimited(text, source.encoding, choices)


def read_delimited(text: str, encoding: str, choices: Choices) -> Grid:
    """`text` has had the lines of --skip-rows emptied."""
    delimiter = _named_delimiter(choices.delimiter)
    if hint := re.match(r'(\n*)"?sep=(.)"?$', text, re.MULTILINE):  # Excel's own marker.
        text, delimiter = hint[1] + text[hint.end() :], delimiter or hint[2]
    comment_lines: list[int] = []
    if delimiter != ONE_COLUMN and "#" in text and "\n## " in f"\n{text}":  # As ELKI writes them.
        comment_lines = [number for number, line in enumerate(lines_of(text), 1) if line.startswith("## ")]
        text = re.sub(r"(?m)^## .*", "", text)
    if delimiter is None:
        delimiter = _sniff(_first_lines(text), choices.decimal)
    name = DELIMITER_NAMES.get(delimiter, "none" if delimiter == ONE_COLUMN else delimiter)
    kind = "one column" if delimiter == ONE_COLUMN else f"{name}-separated"
    # The module's own limit would refuse a cell of over 131,072 characters.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    grid = Grid.of(_split(text, delimiter), text.count("\n") + 1, delimiter, f"{kind}, {encoding}")
    grid.comment_lines, grid.pins = comment_lines, {"delimiter": name}
    for top in range(grid.height if delimiter == WHITESPACE else 0):
        if grid.cells[top, 0] != "#" or grid.lengths[top] == 1:
            break
        grid.cells[top] = [*grid.cells[top, 1:], ""]  # numpy.savetxt puts "# " before its header.
        grid.lengths[top] -= 1
    return grid


def lines_of(text: str) -> Iterator[str]:
    """With their line ends, and without a second copy of the whole text."""

    def pieces() -> Iterator[Iterable[str]]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + PIECE) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(pieces())


def _first_lines(text: str) -> list[str]:
    lines, count, characters = [], 0, 0
    for line in lines_of(text):
        lines.append(line.removesuffix("\n"))
        if line.strip():
            count, characters = count + 1, characters + len(line)
        if count == SNIFFED_LINES or characters > SNIFFED_CHARACTERS:
            break
    return lines


def _spaced(lines: Iterable[str], delimiter: str) -> Iterable[str]:
    return (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == WHITESPACE else lines


def _split(text: str, delimiter: str) -> Iterator[Chunk]:
    if delimiter == ONE_COLUMN:
        cells = [[line.strip().strip('"')] for line in lines_of(text)]
        yield range(1, len(cells) + 1), cells
        return
    reader = csv.reader(_spaced(lines_of(text), delimiter), delimiter=delimiter, skipinitialspace=True)
    again = enumerate(_spaced(lines_of(text), delimiter), 1)
    line, size = 1, 16
    while rows := list(islice(reader, size)):
        if reader.line_num + 1 - line == len(rows):
            yield range(line, line + len(rows)), rows
        else:
            starts = []
            for row in rows:
                starts.append(line)
                span = min(1 + sum(cell.count("\n") for cell in row), reader.line_num + 1 - line)
                if span > 1:
                    written = islice((text for number, text in again if number >= starts[-1]), span)
                    _check_quotes(list(written), row, line, delimiter)
                line += span
            yield starts, rows
        line, size = reader.line_num + 1, min(MOST_ROWS, 1 + 4 * CHUNK // max(1, *map(len, rows)))


def _check_quotes(lines: list[str], cells: list[str], first_line: int, delimiter: str) -> None:
    """A cell may span lines, but a stray quote must not swallow the rows after it."""
    pattern = [is_number(cell.strip()) for cell in cells]
    alike = all(
        [is_number(part.strip(' "\n')) for part in line.split(delimiter)] == pattern for line in lines
    )
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        stray = alike and any(pattern)
    except csv.Error:
        stray = True
    if stray:
        raise InputError(
            f"Line {first_line} cannot be split: a quote opens and takes in the rows below. "
            "Close or remove the quote."
        )


def _named_delimiter(given: str | None) -> str | None:
    names = {name: mark for mark, name in DELIMITER_NAMES.items()}
    names |= {"\\t": "\t", "whitespace": WHITESPACE, "none": ONE_COLUMN}
    if given is None or (len(given) == 1 and given not in '"\r\n'):
        return given
    if given not in names:
        raise unknown("delimiter", given, names)
    return names[given]


def _sniff(all_lines: list[str], decimal: str | None) -> str:
    """The delimiter under which most lines have one width and most cells are numbers."""
    lines = [SRID.sub("", line) for line in all_lines if line.strip()]  # Its semicolon parts no cells.

    def score(delimiter: str) -> float:
        try:
            rows = [row for _, chunk in _split("\n".join(lines), delimiter) for row in chunk]
        except (InputError, csv.Error):
            rows = [line.split(delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if 2 * widths.total() < len(rows) or not widths:
            return 0.0
        width, count = max(widths.items(), key=lambda item: item[::-1])
        cells = [cell.strip() for row in rows if len(row) == width for cell in row[:50] if cell.strip()]
        regularity = (count + widths.total()) / (2 * len(rows))
        preference = {WHITESPACE: 0.8, ",": 1.0}.get(delimiter, 1.5)  # Spaces and commas occur inside cells.
        return preference * regularity * (1 + sum(map(is_number, cells)) / max(1, len(cells)))

    if opening := re.search(
        r'([,;\t])"\[', "".join(lines[:3])
    ):  # The spaces within a quoted list part no cells.
        return opening[1]
    best = max(DELIMITER_NAMES, key=score)
    if not score(best):
        return ONE_COLUMN
    body = [line.strip() for line in lines]
    while body and best not in body[0] and not is_number(body[0]):
        body.pop(0)
    if best not in (",", WHITESPACE) or not all(map(is_number, body)):
        return best
    if decimal is not None:
        return ONE_COLUMN if decimal == "," else best
    example = next(line for line in body if best in line)
    one = "--decimal ," if best == "," and "." not in example else "--delimiter none"
    number = 1 + [line.strip() for line in all_lines].index(example)
    raise InputError(
        f"Line {number} is {example!r}, which may be one number or several. "
        f"Pass `{one}` for one column, or `--delimiter {DELIMITER_NAMES[best]}` for several."
    )
