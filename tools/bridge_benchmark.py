"""Runs `mcrsim bridge` on four ptys for a minute, each a line at 64 kbit/s and 80 % load.

Exits with 1 if a frame is lost, changed or reordered, or if the delay grows.
"""

import argparse
import json
import os
import random
import resource
import select
import statistics
import subprocess
import sys
import time
import tty
from collections import deque
from collections.abc import Iterator
from heapq import merge

from crc import Calculator, Crc16

LINES = (1, 2, 3, 4)
BIT_RATE, LOAD = 64_000, 0.8
SIZES = (16, 128)  # information bytes, as in the default traffic
LEAD = TAIL = 1.5  # seconds without traffic, before and after
MOST_GROWTH = 0.010  # seconds, of the median delay, from the first quarter to the last

FCS = Calculator(Crc16.X25, optimized=True)  # type: ignore[arg-type]

Frame = tuple[float, int, int, bytes]  # when to send, from which line, to which, and its octets


def traffic(source: int, duration: float) -> Iterator[Frame]:
    """Each line sends to the next, so that no outgoing line carries more than the same load."""
    dice, destination = random.Random(source), source % len(LINES) + 1
    at, number = 0.0, 0
    while at < duration:
        frame = bytes([source, 0x03, destination]) + number.to_bytes(4)
        frame += dice.randbytes(dice.randint(*SIZES) - 5)
        frame += FCS.checksum(frame).to_bytes(2, "little")
        stuffed = b"".join(
            bytes([0x7D, octet ^ 0x20] if octet < 0x20 or octet in b"}~" else [octet])
            for octet in frame
        )
        yield at, source, destination, stuffed
        bits = "".join(f"{octet:08b}"[::-1] for octet in frame).replace("11111", "111110")
        at += (len(bits) + 16) / BIT_RATE / LOAD  # with both flags
        number += 1


def exchange(ends: dict[int, int], frames: list[Frame]) -> tuple[list[tuple[float, float]], int]:
    """Return the send time and delay of each frame that came out in order, and how many did not."""
    to_send = deque(frames)
    awaited: dict[int, deque[tuple[bytes, float]]] = {end: deque() for end in ends.values()}
    unfinished = dict.fromkeys(awaited, b"")
    delays, wrong = [], 0
    start = time.monotonic() + LEAD
    while (now := time.monotonic() - start) < frames[-1][0] + TAIL:
        while to_send and to_send[0][0] <= now:
            _, source, destination, stuffed = to_send.popleft()
            awaited[ends[destination]].append((stuffed, now))
            os.write(ends[source], b"~" + stuffed + b"~")
        wait = to_send[0][0] - now if to_send else 0.05
        for end in select.select(list(awaited), [], [], wait)[0]:
            *heard, unfinished[end] = (unfinished[end] + os.read(end, 4096)).split(b"~")
            for stuffed in filter(None, heard):
                if not any(stuffed == each for each, _ in awaited[end]):
                    wrong += 1
                    continue
                while (oldest := awaited[end].popleft())[0] != stuffed:
                    pass
                delays.append((oldest[1], time.monotonic() - start - oldest[1]))
    return delays, wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    duration = parser.parse_args().seconds
    frames = list(merge(*(traffic(line, duration) for line in LINES)))
    whole = LEAD + duration + TAIL + 1
    command = [sys.executable, "-m", "mcrsim", "bridge", "healthy", "--json"]
    command += [f"--duration={whole}s", f"--set=traffic.bit_rate={BIT_RATE}"]
    command += [f"--line={line}=pty" for line in LINES]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as bridge:
        assert bridge.stderr
        named = (notice.split()[-1] for notice in bridge.stderr if notice.startswith("line "))
        ends = {line: os.open(next(named), os.O_RDWR | os.O_NOCTTY) for line in LINES}
        for end in ends.values():
            tty.setraw(end)
        delays, wrong = exchange(ends, frames)
        lag = json.loads(bridge.communicate()[0])["bridge"]["lag_s"]
    used = resource.getrusage(resource.RUSAGE_CHILDREN)

    first = statistics.median(delay for at, delay in delays if at < duration / 4)
    last = statistics.median(delay for at, delay in delays if at > duration * 3 / 4)
    lost = len(frames) - len(delays)
    print(f"Frames: {len(frames)} sent in {duration:g} s, {lost} lost, {wrong} wrong")
    print(f"Median delay: {first * 1e3:.1f} ms in the first quarter, {last * 1e3:.1f} in the last")
    print("Lag, ms: " + ", ".join(f"{name} {value * 1e3:.1f}" for name, value in lag.items()))
    print(f"Share of one core, with start-up: {(used.ru_utime + used.ru_stime) / whole:.2f}")
    return int(bool(lost or wrong or last - first > MOST_GROWTH))


if __name__ == "__main__":
    sys.exit(main())
