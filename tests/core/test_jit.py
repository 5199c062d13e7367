import os
import shutil
import subprocess
import sys
import warnings

import numba
import numpy as np
import pytest

from tests.support import ROOT
from vnskmed import solve
from vnskmed.core.arrays import read_only
from vnskmed.core.jit import internals, kernel, signatures, store

CALLER = """
from vnskmed.core.jit import kernel
from vnskmed.core.callee import answer

@kernel
def ask():
    return answer()
"""
OWN = "from vnskmed.core.jit import kernel\n@kernel\ndef ask():\n    return 7\n"
ASK = "from own import ask; print(ask(), sum(ask.stats.cache_hits.values()))"
COMPILED, LOADED = "7 0\n", "7 1\n"


def python(code, folder, **settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment = inherited | {"NUMBA_CACHE_DIR": str(folder / "cache")} | settings
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True).stdout


def test_a_change_to_a_called_kernel_is_not_hidden_by_the_cache(tmp_path):
    shutil.copytree(ROOT / "vnskmed", tmp_path / "vnskmed", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "vnskmed/core/caller.py").write_text(CALLER)
    for number in (1, 2):
        callee = f"from vnskmed.core.jit import kernel\n@kernel\ndef answer():\n    return {number}\n"
        (tmp_path / "vnskmed/core/callee.py").write_text(callee)
        assert python("from vnskmed.core.caller import ask; print(ask())", tmp_path) == f"{number}\n"


def test_a_damaged_cache_is_a_miss(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    python(ASK, tmp_path)
    stored = next(tmp_path.rglob("*.kernel"))
    stored.write_bytes(stored.read_bytes()[:500])
    assert [python(ASK, tmp_path), python(ASK, tmp_path)] == [COMPILED, LOADED]


@pytest.fixture(scope="module")
def shipped_folder(tmp_path_factory):
    """A kernel compiled as the wheel's are."""
    folder = tmp_path_factory.mktemp("wheel")
    (folder / "own.py").write_text(OWN)
    python(ASK, folder, NUMBA_CPU_NAME=store.LEVEL, NUMBA_CPU_FEATURES="")
    return next(folder.rglob("*.kernel")).parent


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("pass", LOADED),
        ("store.numba.__version__ += '1'", COMPILED),
        ("store.LEVEL_FEATURES.add('+unheard-of')", COMPILED),
        ("import numba.core.compiler as c; del c.CompileResult._rebuild", COMPILED),
    ],
    ids=["fits", "another Numba", "an older processor", "other internals"],
)
def test_shipped_code_is_used_if_it_fits_and_else_compiled(shipped_folder, tmp_path, change, expected):
    if not internals.target_of(kernel(lambda: 0).targetctx).of_the_wheel:
        pytest.skip("This processor cannot run the wheel's code.")
    (tmp_path / "own.py").write_text(OWN)
    setup = f"from vnskmed.core.jit import store; store.SHIPPED = store.Path({str(shipped_folder)!r})"
    unchanged = "assert not (store.numba.config.CPU_NAME or 'NUMBA_CPU_NAME' in store.os.environ)"
    assert python(f"{setup}; {change}; {ASK}; {unchanged}; print('.')", tmp_path) == f"{expected}.\n"


def test_a_kernel_works_where_nothing_can_be_stored(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "cache").write_text("A file, where a folder should be.")
    assert python(ASK, tmp_path) == COMPILED


@pytest.mark.skipif(numba.config.BOUNDSCHECK, reason="Index checks keep the flag.")
def test_a_read_only_array_needs_no_signature_of_its_own():
    first = kernel(lambda pair: pair[0][0] + pair[1][0])
    values = np.arange(3.0, 6.0)
    assert [
        first((read_only(values), values)),
        first((values, values)),
        first((values, read_only(values))),
    ] == [6] * 3
    assert len(first.signatures) == 1


def test_every_listed_signature_is_written_as_it_is_read():
    lines = signatures.listed()
    assert lines == sorted(set(lines))
    for line in lines:
        dispatcher, signature = signatures.parse(line)
        assert signatures.line_of(dispatcher, signature) == line
        assert len(signature) == dispatcher.py_func.__code__.co_argcount, line


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "jaccard", "gower", "precomputed"])
@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i8", "u1"])
def test_no_number_type_or_layout_needs_another_signature(metric, dtype):
    """conftest.py fails any test whose signatures are not listed."""
    values = np.random.default_rng(0).integers(0, 4, (90, 14))
    values = np.abs(values[:, None] - values).sum(axis=2) if metric == "precomputed" else values
    values = (values > 1 if metric == "jaccard" else values).astype(dtype)
    strided = np.repeat(values, 2, axis=1)[:, ::2]
    layouts = values, np.asfortranarray(values), strided, read_only(values)
    weights = read_only(np.arange(1, 181).astype(dtype))[::2]
    assert len({solve(each, 4, metric=metric, weights=weights).cost for each in layouts}) == 1


def test_compiling_that_eats_into_a_time_limit_is_reported(monkeypatch):
    def slow_metric(one, other):
        monkeypatch.setattr(internals.compiling, "seconds", before + 3)
        return abs(one - other).sum()

    before = internals.compiling.seconds
    with pytest.warns(UserWarning, match="Compiling kernels took .* `vnskmed warm-up`"):
        solve(list(range(9)), 2, metric=slow_metric, time_limit=20)
    before += 100
    with warnings.catch_warnings(action="error"):
        solve(list(range(9)), 2, metric=slow_metric)


def test_warm_up_leaves_nothing_to_compile(tmp_path):
    line = next(line for line in signatures.listed() if line.startswith("core.random."))
    only = f"from vnskmed.core.jit import signatures, internals; signatures.listed = lambda: [{line!r}]"
    assert "All kernels are compiled" in python(
        f"{only}; from vnskmed.cli import main; main(['warm-up'])", tmp_path
    )
    use = f"{only}; kernel, types = signatures.parse({line!r}); kernel.compile(types)"
    assert python(f"{use}; print(internals.compiling.seconds)", tmp_path) == "0.0\n"
