"""A technician answers the MCR's lamps, while a caller times a frame across the machine.

Run it with `python technician.py`. Every process here is plain SimPy, on the machine's own clock.
"""

from collections.abc import Generator
from typing import Any

import simpy

import mcrsim

Process = Generator[simpy.Event, Any, None]

machine = mcrsim.Machine(mcrsim.load("healthy", {"machine.ports": 2}))
env = machine.env


def say(text: str) -> None:
    print(f"{machine.time_s:6.3f} s  {text}")


def wear_out(board: str, after_s: float) -> Process:
    yield env.timeout(machine.ticks(after_s))
    say(f"the CPU of {board} dies")
    machine.schedule(mcrsim.Fault(at=machine.time_s, site=f"{board}.cpu", kind="dead"))


def technician(walk_s: float) -> Process:
    while True:
        # A lamp that lit while the technician was busy gives no new event, so look first.
        if not machine.lamps:
            yield machine.wait_for("lamp")
        board = machine.lamps[0]
        say(f"the technician sees the lamp of {board}")
        yield env.timeout(machine.ticks(walk_s))
        say(f"the technician replaces {board}")
        machine.schedule(mcrsim.Repair(at=machine.time_s, board=board))
        # A new port must pass its diagnosis before its lamp goes out.
        yield env.timeout(machine.ticks(1))


def caller() -> Process:
    while True:
        takeover = yield machine.wait_for("switch-over")
        say(f"{takeover.board} takes over")
        yield env.timeout(machine.ticks(0.1))
        sent_s = machine.time_s
        delivery = machine.send(1, 2, b"Are you there?")
        yield delivery | env.timeout(machine.ticks(1))
        if delivery.triggered:
            say(f"a frame from line 1 to line 2 took {(machine.time_s - sent_s) * 1000:.1f} ms")
        else:
            say("a frame from line 1 to line 2 was lost")


env.process(wear_out("pe2", after_s=1))
env.process(wear_out("sv1", after_s=2))
env.process(technician(walk_s=2))
env.process(caller())
machine.run_until(10)

result = machine.result()
say(f"{result.outcome}, with {result.frames.lost} of {result.frames.sent} frames lost")
