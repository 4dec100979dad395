"""A recorded session again, without ports and as fast as it will go."""

from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.bridge._bridged_machine import BridgedMachine
from mcrsim.bridge._recording import RecordingReader
from mcrsim.bridge._result import ReplayVerdict
from mcrsim.kernel import seconds
from mcrsim.machine.service import RunResult
from mcrsim.scenario import Scenario


def replay_session(path: Path) -> tuple[Scenario, RunResult, ReplayVerdict]:
    """It stops at the first digests that differ. Raises InputError."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with file:
        recording = RecordingReader(path, file)
        machine = BridgedMachine(recording.setup)
        complete, checked_to_s, differs_at_s = False, 0.0, None
        for entry in recording:
            machine.run_until(entry.tick)
            if entry.line and entry.frame:
                machine.lines[entry.line].offer(entry.frame, entry.tick)
            if entry.key is not None:
                machine.console.type(entry.key, entry.tick)
            if entry.digests == machine.digests():
                complete, checked_to_s = entry.end, seconds(entry.tick)
            elif entry.digests:
                differs_at_s = seconds(entry.tick)
                break
    verdict = ReplayVerdict(complete, checked_to_s, differs_at_s, recording.version)
    return recording.setup.scenario, machine.simulation.result(), verdict
