"""Experiments and tasks that need no machine, in a module that worker processes can import."""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from mcrsim.campaign.experiment._record import Experiment, Observation, Record
from mcrsim.scenario._script import Fault

TIMEOUT_S = 60
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def experiment(id):
    fault = Fault(at=id / 7 % 100, site="sv1.ram", kind="flip", bit=id % 8, address=0x4000 + id)
    return Experiment(id, (fault,), "sv1", "6116", "ram cell flip", "transient")


def record(id):
    observation = Observation(
        outcome="recovered",
        service="masked",
        detected_after_s=id / 3,
        without_service_s=0.25,
        frames_lost=id,
        frames_corrupted=0,
        caught_by=("ram", "cpu"),
        when_forced=None,
        shortcut="none",
    )
    return Record(experiment(id), observation)


def crashed(id, error="KeyError: 7"):
    return Record(experiment(id), None, error)


def batches(count, size):
    for first in range(1, count + 1, size):
        yield [experiment(id) for id in range(first, min(first + size, count + 1))]


def in_order(lists):
    return sorted((each for records in lists for each in records), key=lambda r: r.experiment.id)


@dataclass(eq=False)
class Job:
    """The ids of the experiments that go wrong, in each way.

    Files in `folder` record which process began which experiment.
    """

    folder: Path
    segfault: tuple = ()
    killed_once: tuple = ()
    hang: tuple = ()
    held: tuple = ()  # until `release`
    bug: tuple = ()

    def processes_that_began(self, id="*"):
        return {int(mark.suffix[1:]) for mark in self.folder.glob(f"began-{id}.*")}

    def release(self):
        (self.folder / "release").touch()


_jobs_seen = set()


def task(job, batch):
    _jobs_seen.add(job)
    (job.folder / f"jobs-seen-{len(_jobs_seen)}").touch()
    for id in (each.id for each in batch):
        first_time = not job.processes_that_began(id)
        (job.folder / f"began-{id}.{os.getpid()}").touch()
        if id in job.segfault:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        if id in job.killed_once and first_time:
            die()
        if id in job.hang:
            sum(range(1 << 60))  # like compiled code, this never lets another thread run
        if id in job.held:
            wait_until((job.folder / "release").exists)
        if id in job.bug:
            raise KeyError(id)
    return [record(each.id) for each in batch]


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


def all_ended(pids):
    def ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert pids
    return all(map(ended, pids))


@contextmanager
def script(folder, source, *arguments):
    """A user's script, in a process group of its own, as a shell would start it."""
    path = folder / "script.py"
    path.write_text(source)
    with subprocess.Popen(
        [sys.executable, "-B", path, *map(str, arguments)],
        env=ENVIRONMENT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
