"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskID, TaskProgressColumn
from rich.text import Text


def time_left(elapsed_s: float, first: float, done: float) -> str:
    """Estimates the time left from the pace so far. `first` and `done` are fractions of the work.

    `first` was already done when the clock started, as it is in a resumed campaign.
    """
    if done >= 1:
        return "done"
    if done <= first or elapsed_s < 1:
        return ""
    seconds = max(1, round(elapsed_s * (1 - done) / (done - first)))
    if seconds < 90:
        return f"{seconds} s left"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min left" if hours else f"{minutes} min left"


class _TimeLeft(ProgressColumn):
    def render(self, task: Task) -> Text:
        elapsed_s = task.fields["reported_at"] - task.start_time
        return Text(time_left(elapsed_s, task.fields["first"], task.completed), "dim")


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes a stage's name and the fraction of it that is done.

    Each stage gets a bar. The bars are shown only on a terminal.
    """
    stages: dict[str, TaskID] = {}
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), _TimeLeft())
    # rich's own test counts FORCE_COLOR as a terminal, and would fill a CI log with bars.
    hidden = not (sys.stderr and sys.stderr.isatty())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bars:

        def report(stage: str, done: float) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=1, first=done, reported_at=0)
            bars.update(stages[stage], completed=done, reported_at=bars.get_time())

        yield report
