"""What recording costs in time and memory, as ratios within one run."""

import tempfile

from child_process import MCRSIM, Cost, cost_of_python

FILES = ("--vcd", "a.vcd", "--pcap", "a.pcap")


def cost(duration: str, *flags: str) -> Cost:
    command = ("run", "failover", "--set", f"run.duration={duration}", *flags)
    with tempfile.TemporaryDirectory() as folder:
        return cost_of_python(*MCRSIM, *command, folder=folder)


def main() -> None:
    plain, short, long = cost("200s"), cost("20s", *FILES), cost("200s", *FILES)
    narrow, wide = (cost("5s", *FILES, "--window", f"2.1s..{end}") for end in ("2.13s", "2.4s"))
    print(f"CPU time of 200 s, recorded against not:    {long.cpu_s / plain.cpu_s:.2f}")
    lengthened = long.peak_memory / short.peak_memory
    print(f"Peak memory, a run 10 times as long:        {lengthened:.2f}")
    widened = wide.peak_memory / narrow.peak_memory
    print(f"Peak memory, a window 10 times as long:     {widened:.2f}")


if __name__ == "__main__":
    main()
