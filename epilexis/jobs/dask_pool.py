"""Run tasks on a Dask cluster. The scheduler gives a lost worker's tasks to the others."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from threadpoolctl import threadpool_limits

from epilexis.inputs.validation import quoted
from epilexis.jobs.local import Mapper, Task
from solvers.errors import InputError

TIMEOUT_SECONDS = 15.0  # for a scheduler to answer, and for it to have a worker
MAX_BATCH_SIZE = 16


def _run_batch(batch: bytes, caller_version: str) -> list[Any]:
    """Run pickled tasks on a worker, which unpickles them only if its version is the caller's."""
    if (found := version("epilexis")) != caller_version:
        reason = f"a worker has Epilexis {found}, and this is {caller_version}"
        raise InputError(reason, "scheduler")
    threadpool_limits(1)  # as on local cores, so that rounding is the same
    return [task() for task in pickle.loads(batch)]


def _wait_for(client: Any, future: Any) -> list[Any]:
    """Wait for a batch's answers for as long as the cluster has a worker."""
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if not future.done():
                client.wait_for_workers(1, timeout=TIMEOUT_SECONDS)


def _map(client: Any, tasks: Sequence[Task]) -> Iterator[Any]:
    """Submit the tasks in about eight batches for each thread, and yield the answers in order."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    try:
        client.wait_for_workers(1, timeout=TIMEOUT_SECONDS)
        threads = sum(client.nthreads().values()) or 1
        size = min(max(len(tasks) // (8 * threads), 1), MAX_BATCH_SIZE)
        batches = [pickle.dumps(tasks[at : at + size]) for at in range(0, len(tasks), size)]
        futures = client.map(_run_batch, batches, caller_version=version("epilexis"), pure=False)
        for future in futures:
            yield from _wait_for(client, future)
    except TimeoutError:
        reason = f"has had no worker for {TIMEOUT_SECONDS:g} s. Start one with `dask worker`"
        raise InputError(reason, "scheduler") from None
    except (OSError, ImportError, RuntimeError, KilledWorker, FutureCancelledError) as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"could not finish the work ({cause}). Check that "
            "it and its workers are running, and that all have Epilexis installed",
            "scheduler",
        ) from None


@contextmanager
def dask_mapper(address: str) -> Iterator[Mapper]:
    """Connect to the scheduler at `address`, and run tasks on its workers."""
    if not (isinstance(address, str) and address.strip()):
        raise InputError(
            f"must be an address such as tcp://host:8786, not {address!r}", "scheduler"
        )
    try:
        from distributed import Client
    except ImportError:
        remedy = "in Epilexis's source folder, run pip install '.[cluster]'"
        raise InputError(f"needs Dask: {remedy}", "scheduler") from None
    try:
        client = Client(address, timeout=TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        reason = f"cannot connect to {quoted(address)}: {error.__cause__ or error}"
        raise InputError(reason, "scheduler") from None
    with client:  # leaving cancels whatever has not run
        yield partial(_map, client)
