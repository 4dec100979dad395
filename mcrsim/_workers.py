"""Spreads calls over worker processes.

A worker is a fresh interpreter on a pair of pipes, driven by one thread of its parent. The usual
process pools do not suit a campaign: they break as a whole when one process dies, cannot say which
call killed it, and cannot be started inside a dask worker.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from itertools import islice
from queue import SimpleQueue
from typing import IO, Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

ITEMS_PER_WORKER = 2  # outstanding at a time, so that no worker has to wait for the parent
_PR_SET_PDEATHSIG = 1  # asks Linux to signal this process when its parent dies
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class WorkerDiedError(ChildProcessError):
    def __init__(self, status: int) -> None:
        names = {-number.value: number.name for number in signal.Signals}
        super().__init__(f"the worker process died ({names.get(status, f'exit status {status}')})")


class Worker:
    """A process that starts when it is first called, and again after it has died.

    Only one thread may use `call` and `close`, but any thread may use `stop`.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._starting = threading.Lock()
        self._stopped = False

    def call(self, function: Callable[..., _Result], *arguments: object, tries: int = 1) -> _Result:
        """Calls the function in the worker process, and returns or raises whatever it does.

        Raises WorkerDiedError if the process died on each of the `tries`.
        """
        result: _Result
        result, error = pickle.loads(self._reply(pickle.dumps((function, arguments)), tries))
        if error:
            raise error
        return result

    def stop(self) -> None:
        """Kill the process, whatever it is doing, and start no other."""
        with self._starting:
            self._stopped = True
            process = self._process
        if process:
            process.kill()
            process.wait()

    def close(self) -> None:
        self.stop()
        self._reap()

    def _reply(self, request: bytes, tries: int) -> bytes:
        for _ in range(tries - 1):
            with suppress(WorkerDiedError):
                return self._exchange(request)
        return self._exchange(request)

    def _exchange(self, request: bytes) -> bytes:
        ready = self._process is not None
        process = self._process or self._start()
        assert process.stdin
        assert process.stdout
        try:
            if not ready:
                _receive(process.stdout)
                ready = True
            _send(process.stdin, request)
            return _receive(process.stdout)
        except (EOFError, OSError):
            status = process.wait()
            self._reap()
        if status > 0 and not ready:
            raise ChildProcessError(f"a worker process could not start (exit status {status})")
        raise WorkerDiedError(status)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._stopped:
                raise ChildProcessError("the worker process was stopped")
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**_ONE_THREAD, **os.environ, "PYTHONPATH": _import_path()},
                process_group=0,  # so that Ctrl-C does not reach it, even while it is starting
            )
            return self._process

    def _reap(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # Popen's __exit__ closes the pipes
                pass


def as_finished(
    work: Callable[[Worker, _Item], _Result], items: Iterable[_Item], jobs: int | None
) -> Generator[_Result, None, None]:
    """Calls `work` with a free worker for each item, and yields results as they finish.

    Closing the generator kills the workers.
    """
    todo: SimpleQueue[tuple[_Item] | None] = SimpleQueue()
    done: SimpleQueue[tuple[_Result] | BaseException] = SimpleQueue()

    def drive(worker: Worker) -> None:
        with closing(worker):
            while task := todo.get():
                try:
                    done.put((work(worker, *task),))
                except BaseException as error:
                    done.put(error)

    jobs = jobs or _cores()
    workers: list[Worker] = []
    waiting, pending = iter(items), 0
    try:
        while True:
            for item in islice(waiting, ITEMS_PER_WORKER * jobs - pending):
                todo.put((item,))
                pending += 1
                if len(workers) < jobs:
                    workers.append(Worker())
                    # A daemon thread, so that Python can exit even if nobody closes the generator.
                    threading.Thread(target=drive, args=(workers[-1],), daemon=True).start()
            if not pending:
                return
            finished = done.get()
            pending -= 1
            if isinstance(finished, BaseException):
                raise finished
            yield finished[0]
    finally:
        for worker in workers:
            worker.stop()
            todo.put(None)


def in_parallel(
    function: Callable[..., _Result], calls: Iterable[tuple[Any, ...]], jobs: int | None
) -> Generator[_Result, None, None]:
    """Calls `function` with each tuple of arguments, and yields the results in the same order.

    With `jobs=None` it uses all cores, and with `jobs=1` it runs in this process. Raises
    WorkerDiedError if the same call kills three workers.
    """
    if jobs == 1:
        yield from (function(*arguments) for arguments in calls)
        return

    def work(worker: Worker, call: tuple[int, tuple[Any, ...]]) -> tuple[int, _Result]:
        number, arguments = call
        return number, worker.call(function, *arguments, tries=3)

    early: dict[int, _Result] = {}
    due = 0
    with closing(as_finished(work, enumerate(calls), jobs)) as results:
        for number, result in results:
            early[number] = result
            while due in early:
                yield early.pop(due)
                due += 1


def serve() -> None:
    """The main loop of a worker process, which answers requests until its parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no process_group
    if sys.platform == "linux":
        # `listen` exits when the parent dies, but cannot run while a call is stuck in compiled
        # code. This signal ends the worker even then.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # send stray prints to standard error, where they cannot garble a reply
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError):
            while True:
                requests.put(_receive(from_parent))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        _send(to_parent, b"ready")
        while True:
            _send(to_parent, _answer(requests.get()))
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((function(*arguments), None))
    except Exception as error:
        where = f"In a worker process:\n{traceback.format_exc()}"
        try:
            copy = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = RuntimeError(repr(error))
        copy.add_note(where)
        return pickle.dumps((None, copy))


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    size = int.from_bytes(header)
    if len(header) < 8 or len(message := pipe.read(size)) < size:
        raise EOFError
    return message


def _import_path() -> str:
    return os.pathsep.join(map(os.path.abspath, sys.path))


def _cores() -> int:
    from joblib import cpu_count  # unlike os.cpu_count, it knows a container's quota

    return int(cpu_count())
