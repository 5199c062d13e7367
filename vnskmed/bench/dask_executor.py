"""Cases on a Dask cluster. Data travels with the tasks, so workers need no disk and no downloads."""

import itertools
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any

from vnskmed import __version__
from vnskmed.bench.cases import Case
from vnskmed.bench.executors import DEATH_NOTE, Task
from vnskmed.bench.worker import Row, run_case, unsolved
from vnskmed.catalogue.datasets import Dataset
from vnskmed.core.errors import InputError

CONNECT_SECONDS = 10
# Enough queued tasks to hide the network, and few enough that workers stay on the same data set.
QUEUED_PER_WORKER = 3

_one_at_a_time = threading.Lock()


def _run_alone(case: Case, dataset: Dataset, version: str) -> Row:
    """Threads of one worker would share its matrix and skew each other's times."""
    if version != __version__:
        return unsolved(case, "failed", f"the worker has vnskmed {__version__}; install {version} there")
    with _one_at_a_time:
        return run_case(case, dataset)


class DaskExecutor:
    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        self.address, self.notify = address, notify

    def run(self, tasks: Sequence[Task]) -> Generator[Row, None, None]:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it with `pip install ".[dask]"`.') from None
        try:
            client = distributed.Client(self.address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.address} ({error}). Start one with `dask scheduler`."
            ) from None
        with client:
            if not client.nthreads():
                self.notify(
                    f"Waiting for workers. Start them with `dask worker {self.address} --nthreads 1`."
                )
                client.wait_for_workers(1)
            yield from self._stream(client, distributed, tasks)

    def _stream(self, client: Any, distributed: Any, tasks: Sequence[Task]) -> Generator[Row, None, None]:
        waiting = enumerate(tasks)
        running: dict[str, Case] = {}
        finished = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = QUEUED_PER_WORKER * max(1, len(client.nthreads())) - len(running)
            for position, task in itertools.islice(waiting, max(0, room)):
                future = client.submit(_run_alone, *task, __version__, pure=False, priority=-position)
                running[future.key] = task[0]
                finished.add(future)

        lost = InputError(f"The scheduler at {self.address} went away. Rerun the command to resume.")
        top_up()
        for future in finished:
            case = running.pop(future.key)
            if future.cancelled() or client.status != "running":
                raise lost
            if (error := future.exception()) is None:
                yield future.result()
            else:
                killed = isinstance(error, distributed.KilledWorker)
                yield unsolved(case, "failed", DEATH_NOTE if killed else repr(error))
            try:
                top_up()
            except (OSError, RuntimeError, AttributeError):  # A closed client fails in any of these ways.
                raise lost from None
