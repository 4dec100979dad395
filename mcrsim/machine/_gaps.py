"""The gaps in a run's evidence: why its verdict may not mean what it seems to."""

from collections.abc import Iterator

from mcrsim.kernel import seconds, ticks
from mcrsim.machine._injector import Injector
from mcrsim.machine.service import ANY, RunResult
from mcrsim.scenario import Fault

NO_OUTPUT = (
    "there was no traffic, so no output was judged: only the lamps and the arbiter were watched, "
    "and the machine's results may have been wrong"
)
FEWEST_FRAMES = 20  # on a line; with fewer, its service can hardly be judged
LONG_PAUSE_S = 1  # without service, which an outcome of `masked` or `latent` must not hide


class Gaps:
    def __init__(self, injector: Injector, now: int, unseen: list[Fault]) -> None:
        """`unseen` are the persistent faults on boards whose lamps show nothing."""
        self._mcr, self._now, self._unseen = injector.mcr, now, unseen
        scoreboard, since = self._mcr.scoreboard, injector.last_action_at
        self._frames = {
            line: [scoreboard.offered(route, since, now) for route in ((line, ANY), (ANY, line))]
            for line in scoreboard.lines
        }

    def slower_than(self, span: int) -> list[Fault]:
        """The unseen faults whose period is longer than this many ticks."""
        return [fault for fault in self._unseen if fault.period and ticks(fault.period) > span]

    def leave_doubt(self, judged_for: int) -> bool:
        """Whether a longer run would help. It would not for a line that is sent nothing."""
        few = any(0 < count < FEWEST_FRAMES for each in self._frames.values() for count in each)
        return few or bool(self.slower_than(judged_for))

    def warnings(self, result: RunResult, too_soon: bool) -> Iterator[str]:
        """If the run ended `too_soon`, it is unsettled anyway, and few frames need no warning."""
        if not (result.frames.sent or result.frames.in_flight):
            yield NO_OUTPUT
        elif result.outcome and not too_soon:
            yield from self._too_few_frames()
        if result.service in ("masked", "latent") and result.without_service_s > LONG_PAUSE_S:
            yield (
                f"the verdict is `{result.service}`, but a line was without service for "
                f"{result.without_service_s:.3g} s in all, with no alarm"
            )
        if self._mcr.scoreboard.has_users_frames and result.frames.lost:
            yield (
                "frames were lost while a process was sending its own; if those were more than a "
                "line or the machine can carry, overload was the cause, and not a fault"
            )
        longest = self._mcr.scoreboard.memory - self._mcr.scoreboard.timeout
        for fault in self.slower_than(longest)[:1]:
            yield (
                f"service is judged over at most the last {seconds(longest):.0f} s, which is less "
                f"than one period of {fault}, so the verdict depends on when the run ends"
            )
        yield from self._untested_ports()

    def _too_few_frames(self) -> Iterator[str]:
        for line, counts in self._frames.items():
            if min(counts) < FEWEST_FRAMES:
                yield (
                    f"line {line} was sent too few frames since the last fault or repair to judge "
                    f"its service well: {min(counts)} in one direction"
                )

    def _untested_ports(self) -> Iterator[str]:
        mcr = self._mcr
        tested_by = self._now - mcr.service_rule.test_period - mcr.scoreboard.timeout
        boards = {mcr.sites[each.site].board for each in self._unseen if ticks(each.at) > tested_by}
        for port in mcr.ports:
            if port.name in boards:
                yield (
                    f"the run ended before the periodic test of {port.name} was sure to have come "
                    "round, so that test may still find the fault"
                )
