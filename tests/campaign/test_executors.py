import os
import signal
import sys
from contextlib import closing

import psutil
import pytest
from support import toy_campaign as toy

from mcrsim.campaign._executors import execute

HANGING_SCRIPT = """
import pathlib, sys, time
from support import toy_campaign as toy
from mcrsim.campaign._executors import execute

job = toy.Job(pathlib.Path(sys.argv[1]), hang=(2, 3))
try:
    results = execute(toy.task, job, toy.batches(9, 1), jobs=2)
    for records in results:
        if sys.argv[2] == "busy":
            time.sleep(toy.TIMEOUT_S)
except KeyboardInterrupt:
    sys.exit(130)
"""


def run(job, count, size, jobs=2):
    return toy.in_order(execute(toy.task, job, toy.batches(count, size), jobs=jobs))


def hanging(folder):
    job = toy.Job(folder)
    toy.wait_until(lambda: job.processes_that_began(2) and job.processes_that_began(3))
    return job.processes_that_began()


def test_one_job_runs_in_this_process(tmp_path):
    job = toy.Job(tmp_path)
    assert run(job, 10, 3, jobs=1) == [toy.record(id) for id in range(1, 11)]
    assert job.processes_that_began() == {os.getpid()}


def test_workers_are_long_lived_and_see_one_job(tmp_path):
    job = toy.Job(tmp_path)
    assert run(job, 100, 3) == [toy.record(id) for id in range(1, 101)]
    assert len(job.processes_that_began() - {os.getpid()}) in (1, 2)
    assert [mark.name for mark in tmp_path.glob("jobs-seen-*")] == ["jobs-seen-1"]


def test_no_batches_give_no_records(tmp_path):
    assert run(toy.Job(tmp_path), 0, 1) == []


def test_a_slow_batch_holds_up_no_other_and_few_are_drawn_ahead(tmp_path):
    job, drawn, finished = toy.Job(tmp_path, held=(1,)), [], []
    batches = (drawn.append(batch) or batch for batch in toy.batches(30, 1))
    for (record,) in execute(toy.task, job, batches, jobs=2):
        assert len(drawn) <= len(finished) + 4
        finished.append(record.experiment.id)
        if len(finished) == 29:
            job.release()
    assert finished == [*range(2, 31), 1]


def test_the_work_of_a_killed_worker_is_redone(tmp_path):
    job = toy.Job(tmp_path, killed_once=(2, 3))  # the second strikes when 3 is run alone
    assert run(job, 8, 4) == [toy.record(id) for id in range(1, 9)]
    assert len(job.processes_that_began(3)) == 2


def test_an_experiment_that_hangs_is_an_error_and_harms_no_other(tmp_path):
    job, batches = toy.Job(tmp_path, hang=(2,)), toy.batches(3, 3)
    records = toy.in_order(execute(toy.task, job, batches, jobs=2, cpu_limit_s=0.2))
    assert records == [toy.record(1), toy.crashed(2, "it hung, and was stopped"), toy.record(3)]


def test_an_experiment_that_keeps_crashing_is_an_error_and_harms_no_other(tmp_path):
    expected = [toy.record(id) for id in range(1, 9)]
    expected[1] = toy.crashed(2, "the worker process died (SIGSEGV)")
    assert run(toy.Job(tmp_path, segfault=(2,)), 8, 4) == expected


def test_an_exception_in_the_task_ends_the_campaign_and_its_workers(tmp_path):
    job = toy.Job(tmp_path, bug=(2,), hang=(1,))
    with pytest.raises(KeyError, match=r"^2\n"):
        run(job, 8, 1)
    assert toy.all_ended(job.processes_that_began())


def test_closing_stops_workers_that_are_busy(tmp_path):
    job = toy.Job(tmp_path, hang=(2, 3))
    with closing(execute(toy.task, job, toy.batches(10**9, 1), jobs=2)) as results:
        assert next(results) == [toy.record(1)]
        workers = hanging(tmp_path)
    assert toy.all_ended(workers)


@pytest.mark.parametrize("parent", ["waiting", "busy"])
def test_ctrl_c_ends_a_script_without_a_main_guard_quietly(tmp_path, parent):
    with toy.script(tmp_path, HANGING_SCRIPT, tmp_path, parent) as process:
        workers = hanging(tmp_path)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=toy.TIMEOUT_S / 2) == ("", "")
    assert process.returncode == 130
    toy.wait_until(lambda: toy.all_ended(workers))


def test_ctrl_c_is_quiet_while_the_workers_are_starting(tmp_path):
    with toy.script(tmp_path, HANGING_SCRIPT, tmp_path, "waiting") as process:
        toy.wait_until(psutil.Process(process.pid).children)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=toy.TIMEOUT_S) == ("", "")
    assert process.returncode == 130


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, a stuck call has to return first")
def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    with toy.script(tmp_path, HANGING_SCRIPT, tmp_path, "waiting") as process:
        workers = hanging(tmp_path)
        process.kill()
        toy.wait_until(lambda: toy.all_ended(workers))
        assert process.communicate() == ("", "")
