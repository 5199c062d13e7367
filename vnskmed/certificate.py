"""Writing a certificate, and verifying one on the user's data. docs/certificates.md has the format."""

import hashlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.checker import Claim, Rejected, check, matrix_hash, require
from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.distances import Features
from vnskmed.core.distances.metrics import is_sparse
from vnskmed.core.errors import InputError
from vnskmed.core.evidence import Evidence
from vnskmed.core.plan import Plan
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Solution
from vnskmed.files.export.writing import check_writable

FORMAT_VERSION = 1
# How a damaged archive, or an array of the wrong type or shape, shows itself.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, StopIteration)


class _Columns:
    """A problem's true distances, as the matrix that the checker reads a few columns of at a time."""

    def __init__(self, problem: Problem) -> None:
        self.distances, self.shape = problem.distances, (problem.n, problem.n_candidates)

    def __getitem__(self, index: tuple[slice, Ints]) -> Floats:
        return self.distances.between(index[1].astype(np.int64, casting="same_kind")).T


def _fingerprint(problem: Problem) -> tuple[str, str]:
    """What is hashed, and its hash. Features count as float32, since scaling rounds differently by CPU."""
    if not isinstance(problem.distances, Features):
        return "matrix", matrix_hash(_Columns(problem))
    points, digest = problem.distances.points, hashlib.sha256()
    if points.dtype == object:  # These have no bytes of their own, so the first one's distances stand in.
        points = problem.distances.between(np.arange(1))
    for part in (points.data, points.indices, points.indptr) if is_sparse(points) else (points,):
        if part.dtype.kind == "f":
            with np.errstate(over="ignore"):
                part = np.nan_to_num(part.astype("<f4") + np.float32(0))
        digest.update(part.astype("<i8").tobytes() if part.dtype.kind == "i" else part.tobytes())
    return "features", digest.hexdigest()


def check_path(path: Any) -> Path:
    """Before the solve, so that a long one is not lost to a typing slip."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".npz":
        raise InputError(f"The certificate's name is {str(path)!r}. Give a file name that ends in .npz.")
    check_writable(Path(path))
    return Path(path)


def encode(
    problem: Problem, planned: Plan, solution: Solution, evidence: Evidence, origin: Mapping[str, Any]
) -> bytes:
    """The certificate's file. `origin` says how to get the distances from the data again."""
    steps = list(evidence.steps())
    merged_into = np.arange(problem.n) if planned.merged_into is None else planned.merged_into
    totals = planned.problem.weights[merged_into]
    shares = np.divide(problem.weights, totals, out=np.zeros(problem.n), where=totals > 0)
    multipliers = [step.multipliers[merged_into] * shares for step in steps if step.multipliers is not None]
    twins = np.arange(problem.n_candidates) if planned.merged_into is None else planned.rows[merged_into]
    twins[planned.rows] = planned.rows
    hashed, sha256 = _fingerprint(problem)
    content = io.BytesIO()
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        hashed=hashed,
        sha256=sha256,
        origin=json.dumps(origin),
        weights=problem.weights,
        fixed=problem.fixed,
        medoids=solution.medoids,
        cost=solution.cost,
        bound=solution.lower_bound or 0.0,
        whole=evidence.rounded,
        twins=twins,
        steps=[step.kind for step in steps],
        counts=[len(step.members) for step in steps],
        members=planned.rows[np.concatenate([step.members for step in steps])],
        multipliers=np.reshape(multipliers, (len(multipliers), problem.n)),
    )
    return content.getvalue()


def origin_of(description: Mapping[str, Any]) -> dict[str, Any]:
    """The metric of a call, as far as text can hold it."""
    metric, parameters = description.get("metric", "euclidean"), description.get("metric_params") or {}
    if not isinstance(metric, str):
        return {}
    try:
        text = json.dumps(dict(parameters), default=lambda value: value.tolist())
    except (AttributeError, TypeError):
        return {}
    return {"metric": metric, "metric_params": json.loads(text)}


def read(path: Any) -> dict[str, Any]:
    """The arrays of a certificate, with `origin` as a dictionary."""
    with open(path, "rb") as file:
        try:
            proof = dict(np.load(file, allow_pickle=False))
            version = proof["format_version"]
            require(version == FORMAT_VERSION, f"its format is version {version}; upgrade vnskmed to read it")
            return proof | {"origin": dict(json.loads(str(proof["origin"])))}
        except (*_DAMAGE, NotImplementedError):
            raise Rejected("it is not a certificate, or its file is damaged") from None


def verify_on(proof: dict[str, Any], problem: Problem) -> Claim:
    """The weights and fixed medoids are the certificate's, and must equal any that the problem has."""
    try:
        if isinstance(problem.distances, Features):
            require(_fingerprint(problem) == (proof["hashed"], proof["sha256"]), "it is for other data")
        same_weights = np.array_equal(problem.weights, proof["weights"])
        require(same_weights or not problem.weighted, "it is for other weights")
        same_fixed = set(problem.fixed) == set(proof["fixed"])
        require(same_fixed or not len(problem.fixed), "it is for other fixed medoids")
        with np.errstate(all="ignore"):
            return check(proof, _Columns(problem))
    except InputError:
        raise
    except (*_DAMAGE, OverflowError) as error:
        raise Rejected(f"it is damaged ({type(error).__name__}: {error})") from None


def verify(certificate: Any, data: Any, **description: Any) -> Claim:
    """Check a certificate against data, and return the k, cost and bound that it proves.

    Args:
        certificate: The file that `solve(..., certificate=...)` wrote.
        data: As for `solve`.
        **description: `metric`, `metric_params`, `weights` or `fixed`. By default, the certificate's.

    Raises:
        Rejected: With the reason, if the certificate does not hold for this data.
    """
    proof = read(certificate)
    if isinstance(data, Problem):
        return verify_on(proof, data)
    if "metric" not in description:
        stored = {name: value for name, value in proof["origin"].items() if name.startswith("metric")}
        if not stored:
            raise InputError("The certificate does not name its metric. Give it as `metric`.")
        description = stored | description
    return verify_on(proof, Problem.from_data(data, **description))
