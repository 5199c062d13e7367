"""Which columns of a table to cluster on."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import InputError, listing
from vnskmed.files.choices import Choices
from vnskmed.files.packed import unpacked
from vnskmed.files.table import Column, Table

_ID_NAME = re.compile(
    r"(?i:id|idx|index|key|row( ?(names?|n\w+))?|no\.?|nr\.?|#|unnamed: 0|.*[ _.-]id)|.*[a-z]I[dD]"
)
# A shorter run of whole numbers that count up may be chance.
SHORTEST_RUN = 5


@dataclass
class Selection:
    used: list[Column]
    categorical: list[Column]
    left_out: dict[str, str]  # Name to reason.
    id: Column | None
    weight: Column | None
    notes: list[str] = field(default_factory=list)


def numbers_the_rows(column: Column, position: int, table: Table) -> bool:
    values = column.values
    if len(table.columns) == 1 or not np.array_equal(values, np.rint(values)):
        return False
    others_named = any(other.named for other in table.columns)
    if _ID_NAME.fullmatch(column.name) or (position == 0 and others_named and not column.named):
        return True
    counting = bool((np.diff(values) == 1).all())
    if len(values) < SHORTEST_RUN:
        leads = position == 0 and values[0] in (0, 1)
        return counting and leads and len(values) > 2 and len(table.columns) > 2
    return counting and (position == 0 or values[0] in (0, 1))


def select(table: Table, choices: Choices) -> Selection:
    wanted, ignored = table.find_all(choices.columns, "--columns"), table.find_all(choices.ignore, "--ignore")
    declared = table.find_all(choices.categorical, "--categorical")
    gower = choices.metric == "gower"
    if declared and not gower:
        raise InputError("--categorical needs a metric for mixed data. Add --metric gower.")
    id_column = table.find(choices.id, "--id") if choices.id and not choices.id_file else None
    weight = (
        table.find(choices.weight, "--weight") if choices.weight and not choices.weight_file else table.weight
    )
    chosen = Selection([], [], {}, id_column, weight)
    has_numbers = any(
        column.is_numeric and not numbers_the_rows(column, at, table)
        for at, column in enumerate(table.columns)
    )
    labels, counters = [], []
    for position, column in enumerate(table.columns):
        asked = column in wanted or column in declared
        spoken_for = column in ignored or (not asked and (column in (id_column, weight) or bool(wanted)))
        if not spoken_for and (parts := unpacked(column, table, choices.metric, asked or not has_numbers)):
            chosen.used += parts
            continue
        if asked and column.is_text and not gower:
            column = replace(column, is_text=False)
        numeric = column.is_numeric and column not in declared
        counts_rows = numeric and numbers_the_rows(column, position, table)
        names_rows = not numeric and not column.is_nested and column.all_distinct
        if column in ignored:
            reason = "ignored"
        elif not asked and column in (id_column, weight):
            reason = "id" if column is id_column else "weight"
        elif wanted and not asked:
            reason = "not chosen"
        elif column.is_nested and not asked:
            reason = "lists"
        elif column.blank.all():
            reason = "empty"
        elif counts_rows and not asked:
            reason = "row numbers or ids"
        elif not numeric and not asked and (names_rows or not gower):
            reason = (
                "codes" if column.is_text and column.text(0).isdigit() else "names" if names_rows else "text"
            )
        elif not numeric and not gower:
            row = int(np.flatnonzero(np.isnan(column.values) & ~column.blank)[0])
            remedy = (
                "Leave that column out." if _is_free_text(column) else "For categories, add --metric gower."
            )
            raise InputError(f"{table.place(row, column)}, is the text {column.text(row)[:40]!r}. {remedy}")
        else:
            chosen.used.append(column)
            if not numeric:
                chosen.categorical.append(column)
            continue
        chosen.left_out[column.name] = reason
        if names_rows and reason != "ignored":
            labels.append(column)
        if counts_rows and column.all_distinct:
            counters.append(column)
    if not chosen.used:
        raise InputError(
            f"No column is left to cluster on: {describe_left_out(chosen)}. {_remedy_for_no_columns(chosen)}"
        )
    labels.sort(key=lambda column: column.text(0)[:1].isdigit())  # A name says more than a date.
    order = [column.name for column in wanted]
    chosen.used.sort(key=lambda column: order.index(column.name) if column.name in order else len(order))
    chosen.id = id_column or next(iter(labels + counters), None)
    return chosen


def _is_free_text(column: Column) -> bool:
    return column.all_distinct and len(column.values) > 2


def _remedy_for_no_columns(chosen: Selection) -> str:
    reasons = set(chosen.left_out.values())
    if "text" in reasons:
        return "Use --metric gower if the text is categories, or check --delimiter and --decimal."
    if reasons == {"names"}:
        return "Check --delimiter and --decimal. To cluster strings, pass --metric levenshtein."
    return "Name some with --columns, or check --delimiter and --decimal."


def checked_weights(table: Table, column: Column, allow_gaps: bool = False, kind: str = "weight") -> Floats:
    if column.doubt:
        raise InputError(column.doubt)
    unusable = column.values < 0 if allow_gaps else ~(column.values >= 0)
    if (bad := np.flatnonzero(unusable)).size:
        raise InputError(
            f"{table.place(bad[0], column)}, is {column.text(bad[0])!r}, but a {kind} is a number "
            "from 0. Mend it."
        )
    return column.values


def describe_left_out(chosen: Selection) -> str:
    return listing(f"{name} ({reason})" for name, reason in chosen.left_out.items())
