"""Where tasks run: in processes or threads on this machine, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from evlab.errors import InputError

CONNECT_SECONDS = 10


def in_any_order(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    jobs: int,
    scheduler: str | None,
    threads: bool = False,
) -> Generator[Any]:
    """Each task's answer as soon as it is there. Closing the iterator stops the others."""
    if scheduler is not None:
        yield from _on_cluster(function, tasks, scheduler)
        return
    if threads:
        with ThreadPoolExecutor(effective_n_jobs(jobs)) as executor:
            yield from executor.map(function, tasks)
        return
    config = parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),))
    with config, warnings.catch_warnings():
        # joblib replaces a worker that has grown, as SCIP makes it; no task is lost
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        pool = Parallel(
            jobs if len(tasks) > 1 else 1, return_as="generator_unordered", batch_size=1
        )
        yield from pool(map(delayed(function), tasks))


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'evlab[cluster]'.") from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Start one, or check the address."
        ) from None


def _on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], scheduler: str
) -> Iterator[Any]:
    """The scheduler gives a lost worker's tasks to the others."""
    with connect(scheduler) as client:
        from distributed import as_completed

        if not client.nthreads():
            warnings.warn(f"Waiting for a worker to join {scheduler}.", stacklevel=1)
        futures = (client.submit(function, task, pure=False) for task in tasks)
        for future in as_completed(futures, loop=client.loop):
            yield future.result()


def _end_with(parent: int) -> None:
    """A worker would outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
