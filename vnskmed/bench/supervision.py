"""Running a solver in a process of its own, which is stopped at the time limit with all its children."""

import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from typing import IO, Any

import numpy as np
import psutil

from vnskmed.bench import processes
from vnskmed.bench.cases import Case
from vnskmed.bench.trace import Trace
from vnskmed.model.checks import check_medoids
from vnskmed.runtime import Ints, SolverError

# Elsewhere, forking a process that has used the system's libraries may crash it.
CAN_FORK = sys.platform == "linux"
# How often a program's memory and state are looked at.
POLL_SECONDS = 0.05
# A warm-up that takes longer than this is given up.
TRIAL_SECONDS = 30.0
# A failure shows this many characters from the end of the program's error output.
ERROR_CHARACTERS = 600


@contextmanager
def _leaving_no_process() -> Iterator[None]:
    processes.adopt_orphans()
    earlier = processes.descendants()
    try:
        yield
    finally:
        processes.kill_descendants(spared=earlier)


def run_program(arguments: Sequence[str], case: Case, n: int) -> Trace:
    """Each line that it prints is a solution. Raises SolverError if one is not, or if the program fails."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(case.threads))
    with tempfile.TemporaryFile() as errors, _leaving_no_process():
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": errors}
        trace = Trace()
        program = subprocess.Popen(arguments, cwd=case.folder, env=os.environ | threads, **streams)
        reader = threading.Thread(target=_read_lines, args=(program.stdout, lines), daemon=True)
        reader.start()
        try:
            for line in _lines_in_time(program, lines, trace, case.time_limit or np.inf):
                trace.improved(check_medoids(_row_numbers(line), n, case.k))
        except SolverError as error:
            raise SolverError(f"{error}{_error_output(errors)}") from None
        if program.returncode:
            ending = (
                f"signal {-program.returncode}" if program.returncode < 0 else f"status {program.returncode}"
            )
            raise SolverError(f"The program ended with {ending}.{_error_output(errors)}")
        if program.returncode == 0 and not trace.solutions:
            raise SolverError(f"The program printed no solution.{_error_output(errors)}")
    return trace


def _read_lines(stream: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")


def _lines_in_time(
    program: subprocess.Popen[bytes], lines: queue.SimpleQueue[bytes], trace: Trace, time_limit: float
) -> Iterator[bytes]:
    """Until the program ends. A child that it leaves behind may keep its output open for longer."""
    while (left := time_limit - trace.elapsed) > 0:
        trace.peak_bytes = max(trace.peak_bytes, processes.peak_bytes(program.pid))
        has_ended = program.poll() is not None
        try:
            line = lines.get(timeout=min(left, POLL_SECONDS))
        except queue.Empty:
            line = None
        if line and line.strip():
            yield line
        elif line == b"":  # Its output is closed, so it is about to end.
            with suppress(subprocess.TimeoutExpired):
                program.wait(min(left, POLL_SECONDS))
            has_ended = program.returncode is not None
        if has_ended and not line:
            trace.returned_at = trace.elapsed
            return
    peaks = (processes.peak_bytes(each.pid) for each in processes.descendants(program.pid))
    trace.peak_bytes += sum(peaks)


def _row_numbers(line: bytes) -> list[int]:
    words = line.replace(b",", b" ").split()
    if not all(word.isdigit() and len(word) < 19 for word in words):
        shown = line.strip()[:60].decode(errors="replace")
        raise SolverError(f"It printed {shown!r}, which is no list of row numbers. Print all else to stderr.")
    return list(map(int, words))


def _error_output(errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, os.SEEK_END) - ERROR_CHARACTERS))
    text = errors.read().decode(errors="replace").strip()
    return f" Its error output: {text}" if text else ""


class _Sender:
    """In a forked process, it passes solutions on to the harness, which stamps them."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self._last: list[int] = []

    def improved(self, medoids: Ints) -> None:
        if (rows := np.asarray(medoids).tolist()) != self._last:
            self._last = rows
            self.connection.send(("improved", rows))

    def returned(self, medoids: Ints) -> None:
        self.connection.send(("returned", medoids.tolist()))


def threads_left_by(work: Callable[[], Any]) -> int | None:
    """The threads that it starts and leaves, tried in a fork. None if it crashes or takes too long."""

    def counted(_listener: Any) -> int:
        before = psutil.Process().num_threads()
        work()
        return psutil.Process().num_threads() - before

    with suppress(SolverError):
        return run_function(counted, TRIAL_SECONDS)[1]
    return None


def run_function(
    solve: Callable[[Any], Any], time_limit: float | None, warm_up: Callable[[], Any] = lambda: None
) -> tuple[Trace, Any]:
    """The trace of `solve(listener)`, and its result, which is None if the solver did not return in time.

    `solve` must not raise. Without a limit, or where we cannot fork, it runs in this process to its end.
    `warm_up` comes first in the same process, and is not timed.
    """
    if time_limit is None or not CAN_FORK:
        warm_up()
        baseline = processes.reset_peak()
        trace = Trace()
        result = solve(trace)
        trace.peak_bytes = baseline and processes.peak_bytes() - baseline
        is_late = time_limit is not None and (trace.returned_at or 0) > time_limit
        return trace, None if is_late else result
    receiver, sender = Pipe(duplex=False)
    with receiver, _leaving_no_process():
        if not (pid := os.fork()):
            try:
                warm_up()
                sender.send(("started", processes.reset_peak()))
                result = solve(_Sender(sender))
                sender.send(("result", (result, processes.peak_bytes())))
            finally:
                os._exit(1)
        sender.close()
        return _received(receiver, pid, time_limit)


def _received(receiver: Any, pid: int, time_limit: float) -> tuple[Trace, Any]:
    """Once the solver has returned, there is no limit on costing its answer and writing its certificate."""
    content: Any
    baseline = receiver.recv()[1]
    trace = Trace()
    while trace.returned_at is not None or trace.elapsed < time_limit:
        has_ended = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        wait = POLL_SECONDS if trace.returned_at else min(POLL_SECONDS, time_limit - trace.elapsed)
        try:
            event, content = receiver.recv() if receiver.poll(max(0, wait)) else ("none", None)
        except EOFError:
            has_ended, event = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT), "none"
        if event == "result":
            trace.peak_bytes = baseline and content[1] - baseline
            return trace, content[0] if (trace.returned_at or 0) <= time_limit else None
        if event != "none":
            getattr(trace, event)(content)
        elif has_ended:
            ending = "status" if has_ended.si_code == os.CLD_EXITED else "signal"
            raise SolverError(f"Its process ended with {ending} {has_ended.si_status}.")
    trace.peak_bytes = baseline and max(0, processes.peak_bytes(pid) - baseline)
    return trace, None
