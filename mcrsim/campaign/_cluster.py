"""Runs batches of experiments on a dask.distributed cluster.

Several of dask's blocking calls wait for ever if a peer stops answering. This module therefore
uses the asynchronous client, on an event loop of its own, and puts a time limit on every wait.
"""

import asyncio
import logging
import pickle
import re
import threading
import time
import uuid
from collections.abc import Callable, Coroutine, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from mcrsim import __version__
from mcrsim._errors import InputError
from mcrsim._workers import ITEMS_PER_WORKER
from mcrsim.campaign.experiment import Experiment, Record

CONNECT_S = 5.0
SILENCE_S = 30.0  # the longest that a scheduler may take to answer
WITHOUT_WORKERS_S = 60.0
CLOSE_S = 2.0
_POLL_S = 0.5

_URL = re.compile(r"tcp://(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(\d{1,5})", re.ASCII)

_Start = Callable[[Coroutine[Any, Any, Any]], Future[Any]]


def on_cluster(
    url: str, packed: bytes, batches: Iterable[Sequence[Experiment]]
) -> Generator[list[Record], None, None]:
    session = _Session(url)
    # dask logs a traceback at INFO level when it sends to a dead scheduler. That can happen after
    # this function has returned, so the level is never restored.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    with _event_loop() as start:
        try:
            threads = start(session.connect()).result()
            watch = start(session.watch())
            waiting = iter(batches)
            running: set[Future[list[Record]]] = set()
            while True:
                # Even an empty cluster is offered work, since that makes an adaptive one grow.
                room = ITEMS_PER_WORKER * max(1, threads) - len(running)
                for batch in islice(waiting, max(0, room)):
                    running.add(start(session.run(packed, pickle.dumps(batch))))
                if not running:
                    return
                finished, _ = wait({watch, *running}, return_when=FIRST_COMPLETED)
                for each in finished - {watch}:
                    running.remove(each)
                    yield each.result()
                if watch in finished:
                    threads, watch = watch.result(), start(session.watch())
        finally:
            # The timeout is needed when the interpreter is exiting, as the loop's thread has
            # stopped by then.
            wait([start(session.close())], timeout=3 * CLOSE_S)


class _Session:
    def __init__(self, url: str) -> None:
        match = _URL.fullmatch(url)
        if not match or not 0 < int(match[1]) < 1 << 16:
            raise InputError(f"{url!r} is not a scheduler's address; write it as tcp://HOST:PORT")
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs dask.distributed; install it with `pip install distributed`"
            ) from None
        self._dask: Any = distributed
        self._client: Any = None
        self._url = url
        self._campaign = uuid.uuid4().hex
        self._remote = _remote_caller()
        self._futures: set[Any] = set()
        self._last_had_workers = time.monotonic()

    async def connect(self) -> int:
        """Returns the cluster's number of threads."""
        self._client = self._dask.Client(self._url, asynchronous=True, set_as_default=False)
        try:
            async with asyncio.timeout(CONNECT_S):
                await self._client
        except OSError:
            raise ConnectionError(
                f"{self._url}: no dask scheduler answered in {CONNECT_S:g} s"
            ) from None
        return await self._threads()

    async def watch(self) -> int:
        """Returns the number of threads a moment from now, since clusters grow and shrink."""
        await asyncio.sleep(_POLL_S)
        if threads := await self._threads():
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > WITHOUT_WORKERS_S:
            raise OSError(f"{self._url}: has had no workers for {WITHOUT_WORKERS_S:g} s")
        return threads

    async def run(self, packed: bytes, batch: bytes) -> list[Record]:
        self._check_connected()
        key = f"mcrsim-{uuid.uuid4().hex}"
        future = self._client.submit(self._remote, "run", self._campaign, packed, batch, key=key)
        self._futures.add(future)
        try:
            reply = await future
        except self._dask.KilledWorker:
            raise OSError(f"{self._url}: the cluster keeps losing its workers") from None
        except (OSError, CancelledError):
            if future.status == "error":  # the task itself raised this
                raise
            raise self._lost() from None
        finally:
            self._futures.remove(future)
        if isinstance(reply, tuple):
            host, version = reply
            has = f"mcrsim {version}" if version else "no mcrsim"
            raise InputError(
                f"{self._url}: the worker on {host} has {has}; install mcrsim {__version__} there"
            )
        records: list[Record] = pickle.loads(reply)
        return records

    async def close(self) -> None:
        # Nothing more can be done about a cluster that does not answer.
        with suppress(OSError):
            self._check_connected()
            async with asyncio.timeout(CLOSE_S):
                await self._client.cancel(list(self._futures))
                await self._client.run(self._remote, "stop", self._campaign, on_error="ignore")
        # Closing cuts short any attempt to reconnect, which dask would log as a time-out.
        with suppress(OSError), _muted(logging.getLogger("distributed.client")):
            await self._client.close(timeout=CLOSE_S)

    async def _threads(self) -> int:
        self._check_connected()
        try:
            async with asyncio.timeout(SILENCE_S):
                return sum((await self._client.nthreads()).values())
        except OSError:
            raise self._lost() from None

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"{self._url}: the scheduler was lost")


@contextmanager
def _event_loop() -> Iterator[_Start]:
    """Yield a function that starts a coroutine on a new event loop.

    The loop runs in its own thread, so that the caller's thread still gets Ctrl-C and can keep
    its own event loop, as a notebook does.
    """
    loop = asyncio.new_event_loop()
    ended = asyncio.Event()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(ended.wait())

    threading.Thread(target=run, daemon=True).start()
    try:
        yield lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop)
    finally:
        loop.call_soon_threadsafe(ended.set)


@contextmanager
def _muted(logger: logging.Logger) -> Iterator[None]:
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _remote_caller() -> Callable[..., object]:
    """Returns the function through which a dask worker calls a function of `_cluster_worker`.

    dask pickles a nested function by value, not by name, and this one takes only text and bytes.
    So the scheduler does not need mcrsim, and a worker with another version can refuse before it
    unpickles any of mcrsim's objects. It refuses by returning its host's name and its version.
    """
    wanted = __version__

    def call(name: str, *arguments: object) -> object:
        import importlib.util
        import socket

        installed = importlib.util.find_spec("mcrsim") is not None
        version = importlib.import_module("mcrsim").__version__ if installed else None
        if version != wanted:
            return socket.gethostname(), version
        return getattr(importlib.import_module("mcrsim.campaign._cluster_worker"), name)(*arguments)

    return call
