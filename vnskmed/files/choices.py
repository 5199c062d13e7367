"""How to read a user's file. Each field is a flag of `vnskmed cluster`; None means "work it out"."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from vnskmed.core.errors import InputError, unknown

ALLOWED = {
    "format": ("table", "matrix", "pairs", "orlib", "tsplib"),
    "decimal": (".", ","),
    "missing": ("error", "drop", "impute"),
    "scale": ("none", "standard", "minmax"),
}


@dataclass(frozen=True)
class Choices:
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    sheet: str | None = None
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    id: str | None = None
    weight: str | None = None
    missing: str = "error"
    metric: str = "euclidean"
    scale: str = "none"
    header_rows: int | None = None
    similarity: bool = False
    from_column: str | None = None
    to_column: str | None = None
    distance: str | None = None
    id_file: str | None = None
    weight_file: str | None = None

    @property
    def names_pair_columns(self) -> bool:
        return bool(self.from_column or self.to_column or self.distance)

    def stated(self) -> dict[str, Any]:
        """Those that differ from the defaults, as `from_mapping` takes them."""
        given = {name: value for name, value in vars(self).items() if value != getattr(Choices, name)}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}

    def without_files(self) -> Self:
        """Those that concern the main file alone."""
        own_id, own_weight = None if self.id_file else self.id, None if self.weight_file else self.weight
        return replace(self, id=own_id, weight=own_weight, id_file=None, weight_file=None)

    @classmethod
    def from_mapping(cls, given: dict[str, Any]) -> Self:
        defaults = {field.name: field.default for field in fields(cls)}
        values: dict[str, Any] = {}
        for spelt, value in given.items():
            key = {"from": "from_column", "to": "to_column"}.get(spelt, spelt.replace("-", "_"))
            if key not in defaults:
                raise unknown("reading option", spelt, defaults)
            if key in ALLOWED and value not in ALLOWED[key]:
                raise unknown(key, value, ALLOWED[key])
            if isinstance(defaults[key], tuple):
                value = tuple(map(str, value if isinstance(value, list) else [value]))
            elif key in ("header", "similarity", "skip_rows", "header_rows"):
                if not isinstance(value, int) or value < 0:
                    expected = "a count" if key.endswith("rows") else "true or false"
                    raise InputError(f"{spelt} is {value!r}. Give {expected}.")
            else:
                value = str(value)
            values[key] = value
        return cls(**values)
