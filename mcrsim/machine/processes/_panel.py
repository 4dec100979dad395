"""The lamps that the Supervisor lights. The arbiter lights others of its own."""

from mcrsim.boards import Backplane
from mcrsim.kernel import Clock, Process, ticks
from mcrsim.machine.service import Happening, Timeline

# Flashes closer than this count as one, since a wild Supervisor can make 100,000 in a second.
_FLICKER = ticks(0.1)


class Panel:
    def __init__(
        self, process: int, labels: dict[int, str], backplane: Backplane, timeline: Timeline
    ) -> None:
        self.lamps: list[str] = []
        self.lit_at: dict[str, list[int]] = {}  # by lamp: each time that it came on
        self.out_at: dict[str, list[int]] = {}
        self.changed_at = 0
        self._process = process
        self._labels = labels  # by bit
        self._backplane = backplane
        self._timeline = timeline

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(self._process)
            lit = [name for bit, name in self._labels.items() if self._backplane.lamps >> bit & 1]
            for name in self._labels.values():
                if (name in lit) != (name in self.lamps):
                    change = "lights" if name in lit else "goes out"
                    self._timeline.add(clock.tick, "alarm", f"the lamp of {name} {change}")
                    if name in lit:
                        self._timeline.announce(Happening("lamp", name))
                    self.changed_at = clock.tick
                    times = (self.lit_at if name in lit else self.out_at).setdefault(name, [])
                    if not times or clock.tick - times[-1] >= _FLICKER:
                        times.append(clock.tick)
            self.lamps = lit
