"""The further figures of an `[[analysis.design]]`: MTBF, mission time and safety."""

import math
from collections.abc import Iterator, Sequence

from scipy.optimize import brentq

from mcrsim.design import EXPONENTIAL, Maintenance, RepairableSystem
from mcrsim.lifetime.prediction._ideal import ALL_GOOD, Failed, IdealRules, crews_of
from mcrsim.lifetime.prediction._methods import EXPONENTIAL_TIMES, IdealModel
from mcrsim.lifetime.prediction._result import Moment
from mcrsim.solvers import explore_chain, steady_state, survival_at

FIRST_UP_TIME = "that service lasts as long after an outage as from new"
PLAIN_REPAIRS = "exponential times, with no shifts and no stock"

_UNSAFE: Failed = ("an unsafe failure",)
_SHORTEST_H = 1e-15


class DesignMeasures:
    """Computes the further figures of one system, with ideal coverage.

    `approximations` gains an entry whenever a figure that is asked for is not exact.
    """

    def __init__(self, system: RepairableSystem, maintenance: Maintenance) -> None:
        self._model = IdealModel(system, maintenance)
        self._rules = rules = IdealRules(system, crews_of(system, maintenance))
        upkeep, is_thesis = system.upkeep, maintenance == "thesis"
        self._long_run = rules.thesis if is_thesis else rules.shared_technician
        self._has_workshop = maintenance == "shifts" or upkeep.spares > 0
        self._is_exponential = upkeep.failure == upkeep.repair == EXPONENTIAL
        self.approximations: dict[str, str] = {}

    def mtbf_h(self, mttf_h: float, unavailability: float) -> float:
        if self._has_workshop:
            self._note("mtbf_h", FIRST_UP_TIME)
            return mttf_h / (1 - unavailability)
        self._note("mtbf_h", None if self._is_exponential else EXPONENTIAL_TIMES)
        chain, is_down = explore_chain(ALL_GOOD, self._long_run), self._rules.is_down
        shares = steady_state(chain)
        return 1 / math.fsum(
            shares[source] * rate
            for source, row in chain.items()
            for target, rate in row.items()
            if is_down(target) and not is_down(source)
        )

    def mission_time_h(self, reliability: float, mttf_h: float) -> float:
        """The time at which R(t) falls to `reliability`."""

        def margin(log_hours: float) -> float:
            return self._model.reliability([math.exp(log_hours)]).value[0] - reliability

        early = late = math.log(-mttf_h * math.log(reliability))  # as if R(t) were exponential
        while margin(late) > 0:
            late += 1
        while margin(early) <= 0 and early > math.log(_SHORTEST_H):
            early -= 1
        return math.exp(brentq(margin, early, late, xtol=1e-9))

    def moments(self, hours: Sequence[float], coverage: float) -> tuple[Moment, ...]:
        survived, down = self._model.reliability(hours), self._model.unavailability_at(hours)
        self._note("reliability", survived.approximation)
        self._note("availability", down.approximation)
        return tuple(map(Moment, hours, survived.value, down.value, self._safety(hours, coverage)))

    def _safety(self, hours: Sequence[float], coverage: float) -> list[float]:
        rules = self._rules
        if coverage < 1 and (self._has_workshop or not self._is_exponential):
            self._note("safety", PLAIN_REPAIRS)

        def moves(failed: Failed) -> Iterator[tuple[Failed, float]]:
            for target, rate in (
                () if rules.is_down(failed) else rules.first_come_first_served(failed)
            ):
                is_failure = len(target) > len(failed)
                yield target, rate * (coverage if is_failure else 1)
                yield _UNSAFE, rate * (1 - coverage) * is_failure

        return survival_at(ALL_GOOD, moves, lambda state: state == _UNSAFE, hours)

    def _note(self, figure: str, assumption: str | None) -> None:
        if assumption:
            self.approximations[figure] = assumption
