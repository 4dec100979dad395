"""What harms the Supervisors however well the order of the edges follows the rule."""

from collections.abc import Mapping

from mcrsim.arbiter import PULSED_OUTPUTS
from mcrsim.verify.captures._violation import ROUNDING, Violation

# The 8085's data sheet asks for a reset of three clock periods, which is 977 ns at 3.072 MHz.
SHORTEST_RESET = 970e-9
# The simulator resets a board in no time, and draws that as a pulse of one T-state.
SHORTEST_SIMULATED_RESET = 325e-9
_ONE_ROUNDED_SAMPLE = 0.9  # sample periods


class HazardMonitor:
    """Watches for two drivers on the MCRBUS, and for a reset that is too short to work."""

    def __init__(self, shortest_reset: float, sample_period: float) -> None:
        self.warnings: list[str] = []
        self._shortest, self._period = shortest_reset, sample_period
        self._levels: Mapping[str, int] = {}
        self._rose: dict[str, float] = {}  # not for a pulse that began before the trace did

    def see(self, now: float, levels: Mapping[str, int]) -> Violation | None:
        before, self._levels = self._levels, levels
        if levels.get("habsv1") and levels.get("habsv2"):
            text = "HABSV1 and HABSV2 are both high, so two Supervisors drive the MCRBUS"
            return Violation(now, text)
        for name in PULSED_OUTPUTS:
            if levels.get(name):
                if before.get(name) == 0:
                    self._rose[name] = now
            elif name in self._rose and (violation := self._measure(name, now)):
                return violation
        return None

    def _measure(self, name: str, now: float) -> Violation | None:
        """A sampled pulse may be up to one sample period longer or shorter than it looks."""
        rose = self._rose.pop(name)
        width, needed = now - rose, self._shortest - ROUNDING
        told = f"{name.upper()} lasts {width:.3g} s, and an 8085 needs {self._shortest:g} s"
        # A pulse that is clearly shorter than a sample was not sampled at the stated rate.
        doubt = self._period if width > _ONE_ROUNDED_SAMPLE * self._period else 0
        if width + doubt < needed:
            return Violation(rose, f"{told} to reset")
        if width - self._period < needed and not self.warnings:
            self.warnings.append(
                f"at {rose:.9g} s {told}; samples {self._period:.3g} s apart "
                "cannot show that it is long enough"
            )
        return None
