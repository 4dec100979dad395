"""Runs a batch of experiments on a worker process, which any of them may kill or hang."""

import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

from mcrsim._workers import Worker, WorkerDiedError
from mcrsim.campaign.experiment import Experiment, Record

Job = TypeVar("Job")
Batch = Sequence[Experiment]
Task = Callable[[Job, Batch], list[Record]]

_TRIES_ALONE = 2  # one death may be the doing of something else, such as a lack of memory

# A worker sees the very same job each time, so a task may key its cache on it by identity.
_unpack = lru_cache(maxsize=1)(pickle.loads)


def pack(task: Task[Job], job: Job, cpu_limit_s: float) -> bytes:
    return pickle.dumps((task, job, cpu_limit_s))


def run_batch(packed: bytes, worker: Worker, batch: Batch) -> list[Record]:
    try:
        return worker.call(_run, packed, batch)
    except WorkerDiedError:
        return [record for each in batch for record in _run_alone(packed, worker, each)]


def _run_alone(packed: bytes, worker: Worker, experiment: Experiment) -> list[Record]:
    try:
        return worker.call(_run, packed, [experiment], tries=_TRIES_ALONE)
    except WorkerDiedError as error:
        hung = str(error).endswith("(SIGVTALRM)")
        return [Record(experiment, None, "it hung, and was stopped" if hung else str(error))]


def _run(packed: bytes, batch: Batch) -> list[Record]:
    task, job, cpu_limit_s = _unpack(packed)
    if sys.platform != "win32":
        # Left unhandled, the signal ends even compiled code. CPU time stands still in a pause.
        signal.setitimer(signal.ITIMER_VIRTUAL, cpu_limit_s)
    records: list[Record] = task(job, batch)
    return records
