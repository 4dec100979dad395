"""Runs batches of experiments in this process, on this machine's cores, or on a cluster."""

from collections.abc import Generator, Iterable
from functools import partial

from mcrsim._workers import as_finished
from mcrsim.campaign._batch import Batch, Job, Task, pack, run_batch
from mcrsim.campaign._cluster import on_cluster
from mcrsim.campaign.experiment import Record


def execute(
    task: Task[Job],
    job: Job,
    batches: Iterable[Batch],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cpu_limit_s: float = 0,
) -> Generator[list[Record], None, None]:
    """Yield the records of each batch as it finishes. Closing the generator stops the workers.

    `jobs` None means all cores, and 1 this process; with a `scheduler` the cluster decides.
    An experiment that keeps killing worker processes, or keeps one busy for `cpu_limit_s` (0 is
    no limit), gives a record with an error.
    Raises what the task raises, InputError for an unusable cluster and OSError for a lost one.
    """
    if scheduler is not None:
        yield from on_cluster(scheduler, pack(task, job, cpu_limit_s), batches)
    elif jobs == 1:
        yield from (task(job, batch) for batch in batches)
    else:
        yield from as_finished(partial(run_batch, pack(task, job, cpu_limit_s)), batches, jobs)
