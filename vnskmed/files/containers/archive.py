"""zip, npz and tar files, of which one member holds the data."""

import io
import re
import tarfile
import zipfile
import zlib
from dataclasses import replace
from typing import Any

from vnskmed.files.containers.matrix_market import sparse_table
from vnskmed.files.containers.source import Source, check_size
from vnskmed.runtime import InputError

_TAR = (b"ustar\x000", b"ustar  ")
# NumPy runs out of memory if a member's header declares far more than it holds.
_BAD_ARCHIVE = (zipfile.BadZipFile, tarfile.TarError, zlib.error)
_DAMAGE = (*_BAD_ARCHIVE, EOFError, RuntimeError, ValueError, KeyError, MemoryError)
_NO_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e)|/$", re.IGNORECASE)


def read(source: Source) -> Any:
    is_zip, is_tar = source.start.startswith(b"PK\x03\x04"), source.start[257:264] in _TAR
    if not (is_zip or is_tar):
        return None
    if source.is_member:
        raise InputError(f"{source.path} is an archive within an archive. Unpack it first.")
    try:
        return (_from_zip if is_zip else _from_tar)(source)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"This zip, xlsx or tar file cannot be read ({error}). Save it again.") from None


def _from_zip(source: Source) -> Any:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if {"format.npy", "shape.npy", "data.npy"} <= sizes.keys():
            from scipy.sparse import load_npz

            check_size(sum(sizes.values()), "The unpacked matrix")
            matrix = load_npz(io.BytesIO(source.content))
            if hasattr(matrix, "check_format"):  # Loading does not compare the indices with the shape.
                matrix.check_format()
            return sparse_table(matrix, "npz", source)
        name = _data_member(source, sizes)
        return Source(name, replace(source.choices, sheet=None), archive.read(name))


def _from_tar(source: Source) -> Source:
    with tarfile.open(fileobj=io.BytesIO(source.content)) as archive:
        name = _data_member(source, {member.name: member.size for member in archive if member.isfile()})
        stream: Any = archive.extractfile(name)
        return Source(name, replace(source.choices, sheet=None), stream.read())


def _data_member(source: Source, sizes: dict[str, int]) -> str:
    members = {name.removesuffix(".npy"): name for name in sizes if not _NO_DATA.search(name)}
    name = members[source.one_of(members)]
    check_size(sizes[name], name)
    return name
