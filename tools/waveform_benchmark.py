"""What recording costs in time and memory, as ratios within one run."""

import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

FILES = ("--vcd", "a.vcd", "--pcap", "a.pcap")


class Cost(NamedTuple):
    seconds: float  # of CPU
    memory: int  # at its peak


def cost(duration: str, *flags: str) -> Cost:
    command = [sys.executable, "-m", "mcrsim", "run", "failover", "--json", *flags]
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.Popen(
            [*command, "--set", f"run.duration={duration}"],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)


def main() -> None:
    plain, short, long = cost("200s"), cost("20s", *FILES), cost("200s", *FILES)
    narrow, wide = (cost("5s", *FILES, "--window", f"2.1s..{end}") for end in ("2.13s", "2.4s"))
    print(f"CPU time of 200 s, recorded against not:    {long.seconds / plain.seconds:.2f}")
    print(f"Peak memory, a run 10 times as long:        {long.memory / short.memory:.2f}")
    print(f"Peak memory, a window 10 times as long:     {wide.memory / narrow.memory:.2f}")


if __name__ == "__main__":
    main()
