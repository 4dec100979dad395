"""What runs inside a dask worker.

Each of its threads drives a worker process of its own. So no two tasks share a process, every
thread has a core's worth of speed, and an experiment that crashes cannot take the dask worker down.
"""

import pickle
import threading

from mcrsim._workers import Worker
from mcrsim.campaign._executors import run_on_worker

# By thread: the campaign that it last served, and with what.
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
