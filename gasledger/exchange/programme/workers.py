"""Runs each plant's task: here, on local processes, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import active_children, get_context

from calc.core.errors import BadInput, Failure
from gasledger.exchange.programme.plant_totals import Member, Question, assess

CONNECT_WITHIN = 30  # s
_DIED = "the process that worked on it died: it may need more memory, or a file of it may be malformed"


def on_this_machine(plants: Sequence[str], question: Question, workers: int) -> Iterator[Member]:
    if min(workers, len(plants)) <= 1:
        yield from (assess(plant, question) for plant in plants)
        return
    while plants:
        done = 0
        for member in _until_one_dies(plants, question, workers):
            done += 1
            yield member
        # Any of those in hand may have been the cause, so the first is tried by itself.
        if alone := plants[done : done + 1]:
            yield from list(_until_one_dies(alone, question, 1)) or [Member(alone[0], [_DIED])]
        plants = plants[done + 1 :]


def _until_one_dies(plants: Sequence[str], question: Question, workers: int) -> Iterator[Member]:
    others = set(active_children())
    # Spawned, since a fork of polars' threads can hang.
    pool = ProcessPoolExecutor(min(workers, len(plants)), get_context("spawn"))
    try:
        yield from pool.map(assess, plants, [question] * len(plants))
    except BrokenProcessPool:
        # The pool misses a worker that it was just starting, and would wait for it for ever.
        for worker in set(active_children()) - others:
            worker.kill()
    finally:
        pool.shutdown(cancel_futures=True)


def on_dask(plants: Sequence[str], question: Question, scheduler: str) -> Iterator[Member]:
    """Dask gives a lost worker's plants to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise BadInput("--scheduler needs an extra: install gasledger again, with [dask]") from error
    try:
        client = Client(scheduler, timeout=CONNECT_WITHIN, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise Failure(f"there is no Dask scheduler at {scheduler}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_WITHIN)
        except TimeoutError as error:
            raise Failure(
                f"the scheduler at {scheduler} has no workers: start `dask worker {scheduler}`"
            ) from error
        tasks = dict(zip(client.map(assess, plants, question=question, pure=False), plants, strict=True))
        for task in as_completed(tasks, loop=client.loop):  # type: ignore[no-untyped-call]
            try:
                yield task.result()
            except KilledWorker:
                yield Member(tasks[task], [_DIED])
            except Exception as error:
                raise Failure(
                    f"the cluster failed on {tasks[task]} ({type(error).__name__}: {error}): "
                    "see that the scheduler runs, and that it and each worker have this release of gasledger"
                ) from error
