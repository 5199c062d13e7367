"""Compiling every listed signature before it is needed, on all cores."""

import itertools
import json
import multiprocessing
import shutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from vnskmed.runtime.jit import internals, signatures
from vnskmed.runtime.jit.store import TOOLCHAIN_FILE, KernelFiles, cache_folders, toolchain
from vnskmed.runtime.threads import usable_cores

# Each process takes a second and 0.3 GB to start, and compiles Numba's own helpers again.
MOST_PROCESSES = 6


def compile_all(progress: Callable[[int, int], None], jobs: int | None = None) -> list[Path]:
    """Compile for this processor, unless that is done already. Returns the files that could be stored."""
    lines = signatures.listed()
    files = []
    by_kernel = [list(own) for _, own in itertools.groupby(lines, lambda line: line.partition("(")[0])]
    # Kernels with many or long signatures tend to take longest, so they go first.
    by_kernel.sort(key=lambda own: -len("".join(own)))
    processes = jobs or min(usable_cores(), MOST_PROCESSES)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        progress(0, len(by_kernel))
        for done, task in enumerate(as_completed([pool.submit(_compile, own) for own in by_kernel]), 1):
            files += task.result()
            progress(done, len(by_kernel))
    finally:
        pool.shutdown(cancel_futures=True)
    return files


def _compile(lines: list[str]) -> list[Path]:
    KernelFiles.uses_the_wheel, internals.compiling.is_explained = False, True
    stored = []
    for dispatcher, signature in map(signatures.parse, lines):
        dispatcher.compile(signature)
        target = internals.target_of(dispatcher.targetctx)
        name = internals.files_of(dispatcher, signature).file_name(str(signature), target)
        stored += [folder / name for folder in cache_folders() if (folder / name).exists()][:1]
    return stored


def ship(folder: str) -> None:
    """Compile all kernels into this folder, for the processor level that the wheel's build has set.

    A kernel that only other kernels call needs no file, since theirs contain its code.
    """
    for path in compile_all(lambda done, total: None):
        shutil.copy(path, folder)
    dispatcher, _ = signatures.parse(signatures.listed()[0])
    Path(folder, TOOLCHAIN_FILE).write_text(json.dumps(toolchain(internals.target_of(dispatcher.targetctx))))
