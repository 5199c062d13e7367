"""What `cluster` and `locate` do around a solve."""

from pathlib import Path
from typing import TYPE_CHECKING

from vnskmed.core.errors import InputError, unknown

if TYPE_CHECKING:
    from vnskmed.core.control import Progress
    from vnskmed.files.loaded import Loaded


def describe_progress(now: "Progress") -> str:
    if (share := getattr(now, "share", None)) is not None:
        return f"{now.seconds:.0f} s: computing distances, {share:.0%}"
    text = f"{now.seconds:.0f} s: best cost {now.cost:.8g}"
    if now.lower_bound:
        text += f", bound {now.lower_bound:.8g}, gap {100 * (1 - now.lower_bound / now.cost):.3g}%"
    return text


def check_outputs(
    sources: list[str | None],
    loaded: "Loaded",
    out: Path | None,
    plot: Path | None,
    certificate: Path | None = None,
) -> None:
    """Before the solve, so that a long one is not lost to a typing slip."""
    from vnskmed.files.export import check_exportable
    from vnskmed.files.writing import check_writable

    inputs = [source for source in sources if source and source != "-"]
    for path in filter(None, (out, plot, certificate)):
        check_writable(path)
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(
                f"{path} is the input, and writing it would lose what was not read. Choose another name."
            )
    if out:
        check_exportable(out, loaded)
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot cannot write {plot.name}. Use .png, .svg or .pdf.")


def named_rows(given: tuple[str, ...], loaded: "Loaded", option: str = "--fixed") -> list[int]:
    """Names come first; a number is a row from 0 unless the names are numbers themselves."""
    if not given:
        return []
    from vnskmed.files.cells import comparable

    rows, given = loaded.rows.tolist(), tuple(map(comparable, given))
    names = [loaded.id.key(row) for row in rows] if loaded.id else []
    objects: list[int] = []
    for wanted in (
        part.strip() for value in given for part in ([value] if value in names else value.split(","))
    ):
        if names.count(wanted) > 1:
            raise InputError(
                f"{option}: {names.count(wanted)} rows are named {wanted!r}. Choose another --id."
            )
        if wanted in names:
            objects.append(names.index(wanted))
        elif names and (any(map(str.isdecimal, names)) or not wanted.removeprefix("-").isdecimal()):
            raise InputError(f"{option}: {unknown('row', wanted, names)}")
        elif wanted.isdecimal() and int(wanted) in rows:
            objects.append(rows.index(int(wanted)))
        else:
            raise InputError(f"{option}: {wanted} is not a row in use. Rows count from 0 to {rows[-1]}.")
    return objects
