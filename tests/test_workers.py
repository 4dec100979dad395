import operator
import os
import sys
import threading

import pytest
from support import toy_campaign as toy

from mcrsim._workers import Worker, WorkerDiedError, in_parallel


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.close()


def test_results_come_in_the_order_of_the_calls(tmp_path):
    last_has_run = tmp_path / "last"
    calls = [(toy.wait_until, last_has_run.exists), (pow, 2, 5), (last_has_run.touch,)]
    assert list(in_parallel(operator.call, calls, 2)) == [True, 32, None]


def test_one_job_is_this_process():
    assert list(in_parallel(os.getpid, [(), ()], 1)) == [os.getpid()] * 2


def test_all_cores_are_other_processes_that_end_with_the_work():
    pids = set(in_parallel(os.getpid, [()] * 4, None))
    assert os.getpid() not in pids
    assert toy.all_ended(pids)


def test_no_thread_or_pipe_is_left():
    def held():
        return set(threading.enumerate()), set(os.listdir("/dev/fd"))

    threads, files = held()
    assert list(in_parallel(abs, [(-1,), (-2,)], 2)) == [1, 2]
    toy.wait_until(lambda: held()[0] <= threads and len(held()[1]) <= len(files))


def test_a_call_that_always_kills_its_worker_is_reported():
    with pytest.raises(OSError, match=r"^the worker process died \(exit status 7\)$"):
        list(in_parallel(os._exit, [(7,)], 2))


def test_a_worker_lives_on_until_it_dies_and_is_then_replaced(worker):
    first = worker.call(os.getpid)
    assert worker.call(os.getpid) == first
    with pytest.raises(WorkerDiedError, match=r"^the worker process died \(SIGKILL\)$"):
        worker.call(os.kill, first, 9)
    second = worker.call(os.getpid)
    os.kill(second, 9)  # while it is idle
    assert worker.call(os.getpid, tries=2) not in (first, second)


def test_an_exception_arrives_with_its_traceback(worker):
    with pytest.raises(ZeroDivisionError) as caught:
        worker.call(divmod, 1, 0)
    assert caught.value.__notes__[0].startswith("In a worker process:\nTraceback")


def test_an_exception_that_cannot_be_pickled_arrives_as_text(worker):
    with pytest.raises(RuntimeError, match=r"^KeyError\(<built-in function abs>, <generator"):
        worker.call(exec, "raise KeyError(abs, (x for x in ()))")


def test_printing_goes_to_standard_error(capfd, worker):
    assert worker.call(os.write, 1, b"hello") == 5
    assert capfd.readouterr() == ("", "hello")


def test_messages_may_be_larger_than_a_pipe(worker):
    assert worker.call(bytes.upper, b"a" * 3_000_000) == b"A" * 3_000_000


def test_a_stopped_worker_starts_no_other_process(worker):
    pid = worker.call(os.getpid)
    worker.stop()
    assert toy.all_ended([pid])
    with pytest.raises(ChildProcessError, match=r"^the worker process was stopped$"):
        worker.call(os.getpid, tries=3)


def test_a_broken_installation_is_not_blamed_on_the_call(worker, tmp_path, monkeypatch):
    (tmp_path / "mcrsim.py").write_text("raise SystemExit(5)")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(ChildProcessError) as caught:
        worker.call(os.getpid)
    assert type(caught.value) is ChildProcessError
    assert str(caught.value) == "a worker process could not start (exit status 5)"


def test_modules_in_the_current_folder_do_not_shadow_ours(worker, tmp_path, monkeypatch):
    (tmp_path / "queue.py").write_text("raise SystemExit(5)")
    monkeypatch.setattr(sys, "path", [os.path.abspath(each) for each in sys.path])
    monkeypatch.chdir(tmp_path)
    assert worker.call(abs, -3) == 3
