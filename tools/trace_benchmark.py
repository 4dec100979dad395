"""Measures how the time and memory of `mcrsim arbiter check` grow with a trace ten times as long.

Exits with 1 if either grows by more than its limit.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from child_process import MCRSIM, cost_of_python

PINS = "GENERAL_RESET MISMATCH RESDIAG1 RESDIAG2 TRAP HABSV1 HABSV2 ARBRESET LAMP1 LAMP2"
MOST_TIME, MOST_MEMORY = 11, 1.1


def sampled(size: int) -> Iterator[str]:
    """A row for each sample, as sigrok writes by default."""
    yield f"; Samplerate: 1 MHz\n{PINS.replace(' ', ',')}\n1,0,0,0,0,1,0,0,0,0\n"
    yield from ("0,0,0,0,0,1,0,0,0,0\n" * 1000 for _ in range(size * 1000))
    yield "0,1,0,0,1,0,0,0,0,0\n"


def _dump(edges: int, code: str) -> Iterator[str]:
    yield "$timescale 1 us $end\n"
    yield from (f"$var wire 1 c{n} {pin} $end\n" for n, pin in enumerate([*PINS.split(), "CLOCK"]))
    yield "$enddefinitions $end\n#0 0c0 0c1 0c2 0c3 0c4 0c5 0c6 0c7 1c8 1c9\n"
    yield from (f"#{n} {n % 2}{code}\n" for n in range(1, edges))
    yield f"#{edges} 1c0 1c5 0c8 0c9\n"


def clocked(size: int) -> Iterator[str]:
    """All but a few edges are on a channel that the check does not need."""
    return _dump(size * 500_000, "c10")


def chattering(size: int) -> Iterator[str]:
    """The worst case: every edge is on MISMATCH."""
    return _dump(size * 20_000, "c1")


def measure(trace: Callable[[int], Iterator[str]], size: int) -> tuple[float, float, float]:
    """The trace's size in megabytes, the CPU seconds, and the peak memory in the system's unit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace")
        with path.open("w") as file:
            file.writelines(trace(size))
        cost = cost_of_python(*MCRSIM, "arbiter", "check", "--partial", str(path))
        return path.stat().st_size / 1e6, cost.cpu_s, cost.peak_memory


def main() -> int:
    outgrown = False
    for trace in (sampled, clocked, chattering):
        (_, short_time, short_memory), (size, time, memory) = measure(trace, 1), measure(trace, 10)
        outgrown |= time / short_time > MOST_TIME or memory / short_memory > MOST_MEMORY
        print(
            f"{trace.__name__:10} {size:5.0f} MB at {size / time:5.1f} MB/s; against a tenth of it,"
            f" {time / short_time:.1f} times the time and {memory / short_memory:.2f} the memory"
        )
    return outgrown


if __name__ == "__main__":
    sys.exit(main())
