"""The functions that `_cluster` calls, by name, inside a dask worker.

Each thread of the dask worker drives a worker process of its own. So no two tasks share a process,
each thread can use a whole core, and an experiment that crashes cannot kill the dask worker.
"""

import pickle
import threading

from mcrsim._workers import Worker
from mcrsim.campaign._executors import run_on_worker

# For each thread, the campaign that it last worked for and the process that it used.
_workers: dict[int, tuple[str, Worker]] = {}


def run(campaign: str, packed: bytes, batch: bytes) -> bytes:
    thread = threading.get_ident()
    served, worker = _workers.get(thread, ("", Worker()))
    if served != campaign:
        worker.close()
        worker = Worker()
        _workers[thread] = campaign, worker
    return pickle.dumps(run_on_worker(packed, worker, pickle.loads(batch)))


def stop(campaign: str) -> None:
    for served, worker in list(_workers.values()):
        if served == campaign:
            worker.stop()
