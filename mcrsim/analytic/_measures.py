"""What the MCR's chains give beyond the MTTF and the unavailability."""

import math
from collections.abc import Iterator, Sequence

from scipy.optimize import brentq

from mcrsim.analytic._analysis_result import Moment
from mcrsim.analytic._markov import chance_at, explore, steady_state, survival
from mcrsim.analytic._mcr import ALL_GOOD, Failed, Rules
from mcrsim.scenario._design import Design, Maintenance

_UNSAFE: Failed = ("unsafe",)


class Measures:
    def __init__(self, design: Design, maintenance: Maintenance) -> None:
        rules = Rules(design)
        self._is_down = rules.is_down
        self._until_outage, self._long_run = {
            "thesis": (rules.thesis, rules.thesis),
            "crew-per-board": (rules.crew_per_board, rules.crew_per_board),
            "one-technician": (rules.first_come_first_served, rules.shared_technician),
        }[maintenance]

    def outages_per_hour(self) -> float:
        chain = explore(ALL_GOOD, self._long_run)
        shares = steady_state(chain)
        return math.fsum(
            shares[source] * rate
            for source, row in chain.items()
            for target, rate in row.items()
            if self._is_down(target) and not self._is_down(source)
        )

    def mission_time(self, reliability: float, mttf_h: float) -> float:
        """When R(t) falls to this. By Markov's inequality, that is before MTTF / reliability."""

        def margin(log_hours: float) -> float:
            return self._reliability([math.exp(log_hours)])[0] - reliability

        return math.exp(brentq(margin, math.log(1e-9), math.log(mttf_h / reliability), xtol=1e-12))

    def moments(self, hours: Sequence[float], coverage: float) -> tuple[Moment, ...]:
        down = chance_at(ALL_GOOD, self._long_run, self._is_down, hours)
        return tuple(
            map(Moment, hours, self._reliability(hours), down, self._safety(hours, coverage))
        )

    def _reliability(self, hours: Sequence[float]) -> list[float]:
        return survival(ALL_GOOD, self._until_outage, self._is_down, hours)

    def _safety(self, hours: Sequence[float], coverage: float) -> list[float]:
        def moves(state: Failed) -> Iterator[tuple[Failed, float]]:
            for target, rate in () if self._is_down(state) else self._until_outage(state):
                if self._is_down(target) or len(target) > len(state):
                    yield _UNSAFE, rate * (1 - coverage)
                    rate *= coverage
                yield target, rate

        return survival(ALL_GOOD, moves, lambda state: state == _UNSAFE, hours)
