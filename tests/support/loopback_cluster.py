"""A real dask cluster on 127.0.0.1, with a process for the scheduler and for each worker.

Import the fixture `cluster` into a test module, and use `cluster.url`.

Wherever dask is not given a host, it looks up the route to a public address. So every host is
given here, and an audit hook, in the tests' process too, refuses any other before it is used.
"""

import asyncio
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

HOST = "127.0.0.1"

_logs = []  # a hook cannot be removed, so it acts only while this has an entry


def _only_loopback(event, arguments):
    if not _logs:
        return
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(_logs[-1], "a") as log:
        print(host, file=log)
    if host != HOST:
        raise RuntimeError(f"{event} for {host!r}, which is not {HOST}")


sys.addaudithook(_only_loopback)


class LoopbackCluster:
    def __init__(self, folder):
        self._folder = folder
        self.processes = []

    def start(self, workers):
        self.scheduler = self._spawn("scheduler")
        self.url = self._address(self.scheduler)
        self.workers = self.add_workers(*workers)

    def add_workers(self, *threads, version="ours"):
        """Returns their processes once they have joined. With version "none" they lack mcrsim."""
        workers = [self._spawn("worker", self.url, str(each), version) for each in threads]
        for worker in workers:
            self._address(worker)
        return workers

    def _spawn(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, __file__, self._folder, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self.processes.append(process)
        return process

    @staticmethod
    def _address(process):
        address = process.stdout.readline().strip()
        assert address.startswith(f"tcp://{HOST}:")
        return address


@contextmanager
def loopback_only(folder):
    """Fails unless this process, and any cluster in this folder, used 127.0.0.1 and no other."""
    log = folder / "hosts"
    _logs.append(log)
    try:
        yield
    finally:
        _logs.remove(log)
    assert set(log.read_text().splitlines()) == {HOST}


@contextmanager
def loopback_cluster(folder, workers=(1, 1)):
    """`workers` has the number of threads of each."""
    running = LoopbackCluster(folder)
    with loopback_only(folder):
        try:
            running.start(workers)
            yield running
        finally:
            for process in reversed(running.processes):
                with process:
                    process.kill()


@pytest.fixture
def cluster(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


async def _serve(folder, role, url=None, threads=None, version="ours"):
    import dask
    import distributed

    if role == "scheduler" or version == "none":
        sys.modules["mcrsim"] = None
    elif version != "ours":
        import mcrsim

        mcrsim.__version__ = version
    dask.config.set({"temporary-directory": folder, "distributed.worker.profile.enabled": False})
    # Even without a dashboard, dask serves its health checks at that address.
    local = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    if role == "scheduler":
        server = await distributed.Scheduler(protocol="tcp", **local)
    else:
        server = await distributed.Worker(url, nthreads=int(threads), protocol="tcp", **local)
    print(server.address, flush=True)
    await server.finished()


def _end_with_the_tests():
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    _logs.append(Path(sys.argv[1], "hosts"))
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    asyncio.run(_serve(*sys.argv[1:]))
