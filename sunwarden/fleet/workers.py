"""Spreading jobs over this machine's cores or a Dask cluster. One that fails costs no other."""

import functools
import importlib
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from typing import NamedTuple, Protocol, TypeVar

from sunwarden.base.errors import SunwardenError

JobT = TypeVar("JobT")
ResultT = TypeVar("ResultT")

CONNECT_S = 10.0
FIRST_WORKER_S = 60.0


class Failure(NamedTuple):
    cause: str


DIED = Failure("its process died, perhaps for want of memory")


class Runner(Protocol):
    """Either of the functions below, once it has been told where to run."""

    def __call__(
        self, work: Callable[[JobT], ResultT], jobs: Sequence[JobT]
    ) -> Iterator[tuple[JobT, ResultT | Failure]]: ...


def run_locally(
    work: Callable[[JobT], ResultT],
    jobs: Sequence[JobT],
    workers: int | None = None,
    *,
    isolated: bool = False,
) -> Iterator[tuple[JobT, ResultT | Failure]]:
    """Yield each job with its outcome as it ends.

    A single worker is this process itself, unless it is to be `isolated` from a job that kills it.
    """
    attempt, workers = functools.partial(_attempt, work), workers or _cores()
    if workers == 1 and not isolated:
        yield from ((job, attempt(job)) for job in jobs)
        return
    waiting = deque(jobs)
    while waiting:
        suspects: list[JobT] = []
        yield from _until_broken(attempt, waiting, workers, suspects)
        for job in suspects:  # any of them may have killed the pool, so each gets its own
            guilty: list[JobT] = []
            yield from _until_broken(attempt, deque([job]), 1, guilty)
            yield from ((job, DIED) for job in guilty)


def run_on_cluster(
    work: Callable[[JobT], ResultT], jobs: Sequence[JobT], scheduler: str
) -> Iterator[tuple[JobT, ResultT | Failure]]:
    """As `run_locally`, on the workers of the Dask scheduler at this address."""
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise SunwardenError("a cluster needs Dask: pip install 'sunwarden[cluster]'") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise SunwardenError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, FIRST_WORKER_S)
        except TimeoutError:
            raise SunwardenError(f"the Dask scheduler at {scheduler} has no workers") from None

        def outcomes(batch: Sequence[JobT]) -> Iterator[tuple[JobT, ResultT | Failure]]:
            futures = {client.submit(_attempt, work, job, pure=False): job for job in batch}
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    outcome = future.result()
                except distributed.KilledWorker:
                    outcome = DIED
                except Exception as error:  # such as a worker that lacks Sunwarden
                    outcome = _failure(error)
                yield futures.pop(future), outcome  # the cluster may now forget it

        suspects = []
        for job, outcome in outcomes(jobs):
            if outcome is DIED:
                suspects.append(job)
            else:
                yield job, outcome
        for job in suspects:  # Dask also blames those that waited behind the guilty one
            yield from outcomes([job])


def _cores() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(usable) or os.cpu_count() or 1


def _become_worker() -> None:
    """Die at once on an interrupt, and leave the other cores to the other workers."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def _attempt(work: Callable[[JobT], ResultT], job: JobT) -> ResultT | Failure:
    try:
        return work(job)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> Failure:
    is_worded = isinstance(error, SunwardenError)
    return Failure(str(error) if is_worded else f"{type(error).__name__}: {error}")


def _until_broken(
    attempt: Callable[[JobT], ResultT], waiting: deque[JobT], workers: int, unfinished: list[JobT]
) -> Iterator[tuple[JobT, ResultT]]:
    """Work through `waiting`. If a process dies, stop, and add the jobs in hand to `unfinished`."""
    running: dict[Future[ResultT], JobT] = {}
    with ProcessPoolExecutor(workers, get_context("spawn"), _become_worker) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < workers:
                    future = pool.submit(attempt, waiting[0])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except BrokenProcessPool:
            unfinished += running.values()
