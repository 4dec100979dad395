import io
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.serial_peer import frame

import mcrsim
from mcrsim._errors import InputError
from mcrsim.bridge._bridged_machine import BridgedMachine, BridgeSetup
from mcrsim.bridge._session_recording import RecordingReader, SessionRecorder, replay_session
from mcrsim.kernel._time import ticks
from mcrsim.machine._firmware import load_roms
from mcrsim.report.terminal._bridge_tables import replay_summary

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=50)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A header, three frames each followed by digests, and the end. Its firmware file is gone."""
    folder = tmp_path_factory.mktemp("recorded")
    image = bytearray(load_roms(mcrsim.load("healthy").firmware).port.image)
    image[0x10:0x12] = image[0x10] ^ 1, image[0x11] ^ 1
    (folder / "port.bin").write_bytes(image)
    keys = {"firmware.port": str(folder / "port.bin"), "fault.1.at": "0.15 s", "seed": 7}
    scenario = mcrsim.load("failover", keys | {"machine.arbiter": "hardened"})
    setup = BridgeSetup(scenario, load_roms(scenario.firmware), (1,))
    (folder / "port.bin").unlink()
    machine, recorder = (
        BridgedMachine(setup),
        SessionRecorder(folder / "session.jsonl", setup, print),
    )
    for step in range(1, 201):  # finer steps than the replay takes
        machine.run_until(ticks(step / 1000))
        if step in (10, 110, 130):
            machine.lines[1].offer(frame(1), machine.now)
            recorder.write(tick=machine.now, line=1, frame=frame(1).hex())
            recorder.write(tick=machine.now, digests=machine.digests())
    recorder.write(tick=machine.now, digests=machine.digests(), end=True)
    recorder.close()
    return (folder / "session.jsonl").read_bytes(), setup, machine.simulation.result()


def replayed(tmp_path, data):
    (tmp_path / "copy.jsonl").write_bytes(data)
    _, run, verdict = replay_session(tmp_path / "copy.jsonl")
    return run, verdict, replay_summary(verdict, "").renderables[1].plain


def read(data):
    return list(RecordingReader(Path("s.jsonl"), io.BytesIO(data)))


def test_a_recording_needs_no_other_file(recorded, tmp_path):
    data, setup, result = recorded
    assert RecordingReader(Path(), io.BytesIO(data)).setup.roms.port.image == setup.roms.port.image
    run, _, finding = replayed(tmp_path, data)
    assert (run, finding) == (result, "The replay matches the recording.")


@pytest.mark.parametrize("tail", [b"", bytes(100)], ids=["cut", "zeros"])
def test_a_recording_that_was_cut_short_replays(recorded, tmp_path, tail):
    assert replayed(tmp_path, recorded[0][:-9] + tail)[2] == (
        "The recording was cut short. It matches up to its last digest, at 0.130 s."
    )


def test_a_frozen_recording_of_format_1_is_still_read():
    """Never regenerate the file. Its digests are ignored, as they depend on the hardware model."""
    data = Path(__file__).with_name("recording-format-1.jsonl").read_bytes()
    setup, entries = RecordingReader(Path(), io.BytesIO(data)).setup, read(data)
    assert (setup.lines, setup.scenario.fault[0].site) == ((1,), "sv1.ram")
    assert [(entry.line, entry.frame) for entry in entries if entry.frame] == [(1, frame(1))]
    assert [entry.key for entry in entries if entry.key] == [ord("?")]
    assert entries[-1].end


def test_a_header_alone_claims_no_match(recorded, tmp_path):
    assert replayed(tmp_path, recorded[0].splitlines(True)[0])[2] == (
        "The recording was cut short before its first digest, so nothing was compared."
    )


def test_a_changed_payload_is_noticed(recorded, tmp_path):
    data = recorded[0].replace(frame(1).hex().encode(), frame(1, b"hellp").hex().encode(), 1)
    assert replayed(tmp_path, data)[2] == (
        "The replay parts from the recording between 0.010 s and 0.110 s."
    )


@seeded
@given(st.integers(1, 600))
def test_a_cut_anywhere_leaves_the_entries_before_it(recorded, cut):
    data = recorded[0]
    assert read(data[:-cut]) == read(data)[: data[:-cut].count(b"}", data.index(b"\n"))]


@seeded
@given(st.integers(0, 1000), st.booleans(), st.binary(min_size=1, max_size=3))
def test_damage_is_read_or_refused_but_never_crashes(recorded, at, from_the_end, damage):
    data = bytearray(recorded[0])
    at = len(data) - at if from_the_end else at
    data[at : at + 1] = damage
    try:
        outcome = len(read(bytes(data))) <= 7
    except InputError as error:
        outcome = str(error).startswith("s.jsonl")
    assert outcome


@pytest.mark.parametrize(
    ("changes", "entry", "message"),
    [
        ({"kind": "other"}, "", " is not a recording made by `mcrsim bridge --record`"),
        ({"format": 2}, "", "1: has format 2; this mcrsim reads 1"),
        ({"lines": [5]}, "", "1: lines: names a line that the machine does not have"),
        ({"port_rom": "AAAA"}, "", "1: port_rom: must be 16384 bytes, in base64"),
        ({}, "{", "2: is not JSON"),
        ({}, "[1]", "2: the entry: must be a table, not [1]"),
        ({}, '{"tick": 5}\n{"tick": 4}', "3: tick: goes back in time"),
        ({}, '{"tick": 0, "frame": "ff"}', "2: frame: must be 4 to 244 bytes, in hexadecimal"),
        ({}, '{"tick": 0, "frame": "ff030102"}', "2: line: is not one of the bridged lines"),
        pytest.param({}, " " * (5 << 20), "2: is longer than the limit of 4 MiB", id="endless"),
    ],
)
def test_refusals(recorded, changes, entry, message):
    header = json.loads(recorded[0].splitlines()[0]) | changes
    with pytest.raises(InputError) as raised:
        read(f"{json.dumps(header)}\n{entry}\n".encode())
    assert str(raised.value) == f"s.jsonl:{message}"
