"""The short trials of one `optimise`: in threads or on a cluster, cached, and within its time."""

from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from evlab.budget import Budget, Stop
from evlab.experiments.cache import Cache, Outcome, code_digest, digest
from evlab.experiments.workers import CONNECT_SECONDS, Call, Cluster, in_threads, make_call

LEAST_CONNECT_SECONDS = 1.0


class TrialRunner:
    """Makes calls that release the interpreter, so that threads serve. Close it after use.

    Args:
        subject: A digest of all that the calls share.
        jobs, scheduler, cache, time_limit: As `optimise` takes them.
    """

    def __init__(
        self,
        subject: str,
        jobs: int,
        scheduler: str | None,
        cache: str | Path | None,
        time_limit: float,
    ) -> None:
        self._subject = subject
        self._jobs = jobs
        self._cache = None if cache is None else Cache(cache)
        patience = min(CONNECT_SECONDS, max(LEAST_CONNECT_SECONDS, time_limit))
        self._cluster = None if scheduler is None else Cluster(scheduler, patience)

    def call_all(self, calls: Sequence[tuple[Any, Call]], budget: Budget) -> list[Outcome]:
        """Return the outcome of each call, which comes with all that decides it but the subject.

        Raises:
            Stop: once the budget's time is up.
        """
        keys = [digest([code_digest(), self._subject, about]) for about, _ in calls]
        by_key = {key: call for key, (_, call) in zip(keys, calls, strict=True)}
        done = budget.wait_for(partial(self._finish, by_key, budget))
        return [done[key] for key in keys]

    def notes(self) -> list[str]:
        """Return what went wrong with the cluster or the cache."""
        notes = []
        if self._cluster is not None and not self._cluster.has_workers():
            notes.append(
                f"The scheduler at {self._cluster.address} has no worker to try assets on. Start "
                "some, or leave out the scheduler."
            )
        if self._cache is not None and self._cache.fault:
            notes.append(self._cache.fault)
        return notes

    def close(self) -> None:
        if self._cluster is not None:
            self._cluster.close()

    def _finish(self, calls: dict[str, Call], budget: Budget) -> dict[str, Outcome]:
        cache = self._cache
        done = {key: outcome for key in calls if cache and (outcome := cache.get(key))}
        left = [(key, code_digest(), call) for key, call in calls.items() if key not in done]
        with closing(self._answers(left, budget)) as answers:
            for key, outcome in answers:
                done[key] = outcome
                if cache:
                    cache.put(key, outcome)
        return done

    def _answers(self, tasks: list[Any], budget: Budget) -> Generator[tuple[str, Outcome]]:
        if self._cluster is None:
            return in_threads(make_call, tasks, self._jobs)

        def check() -> None:
            if not budget.seconds_left:
                raise Stop("time limit")

        return self._cluster.answers(make_call, tasks, check)
