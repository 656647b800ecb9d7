"""Where tasks run: in processes or threads on this machine, or on a Dask cluster."""

import json
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from evlab.budget import WATCH_SECONDS
from evlab.errors import InputError
from evlab.experiments.cache import Outcome, as_json, code_digest

CONNECT_SECONDS = 10

Call = Callable[[], Outcome]


def make_call(sent: tuple[str, str, Call]) -> tuple[str, Outcome]:
    """Take a key, the sender's `code_digest` and a call, and return the key and the outcome."""
    key, code, call = sent
    if code != code_digest():
        raise InputError(
            "A worker has another version of evlab or of its solvers. Install the same on all, "
            "and restart them."
        )
    return key, json.loads(as_json(call()))


class Cluster:
    """One connection to a Dask scheduler, which gives a lost worker's tasks to the others."""

    def __init__(self, scheduler: str, seconds: float = CONNECT_SECONDS) -> None:
        self.address = scheduler
        self._client = connect(scheduler, seconds)
        if not self.has_workers():
            warnings.warn(f"Waiting for a worker to join {scheduler}.", stacklevel=1)

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def close(self) -> None:
        self._client.close()

    def answers(
        self,
        function: Callable[[Any], Any],
        tasks: Sequence[Any],
        check: Callable[[], None] = lambda: None,
    ) -> Generator[Any]:
        """Yield each task's answer as soon as it is there.

        `check` is called again and again while waiting, and may raise to end the wait. The tasks
        that are left are then cancelled.
        """
        finished: SimpleQueue[Any] = SimpleQueue()
        waiting = {self._client.submit(function, task, pure=False) for task in tasks}
        for future in waiting:
            future.add_done_callback(finished.put)
        try:
            while waiting:
                try:
                    future = finished.get(timeout=WATCH_SECONDS)
                except Empty:
                    check()
                    continue
                waiting.remove(future)
                yield future.result()
        finally:
            for future in waiting:
                future.release()


def in_threads(function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int) -> Generator[Any]:
    """Yield each task's answer in turn. Closing the iterator drops those that have not begun."""
    with ThreadPoolExecutor(effective_n_jobs(jobs)) as executor:
        yield from executor.map(function, tasks)


def in_any_order(
    function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int, scheduler: str | None
) -> Generator[Any]:
    """Yield each task's answer as soon as it is there. Closing the iterator stops the others."""
    if scheduler is not None:
        with closing(Cluster(scheduler)) as cluster:
            yield from cluster.answers(function, tasks)
        return
    config = parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),))
    with config, warnings.catch_warnings():
        # joblib replaces a worker that has grown, as SCIP makes it; no task is lost
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        pool = Parallel(
            jobs if len(tasks) > 1 else 1, return_as="generator_unordered", batch_size=1
        )
        yield from pool(map(delayed(function), tasks))


def connect(scheduler: str, seconds: float = CONNECT_SECONDS) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install distributed.") from None
    try:
        return Client(scheduler, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one, or check the address."
        ) from None


def _end_with(parent: int) -> None:
    """A worker would outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
