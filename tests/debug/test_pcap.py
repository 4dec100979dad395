import io
import shutil
import subprocess

import pytest
from support.machines import on_wire, stuck, time_on_wire
from support.waveforms import read_pcapng, subject

from mcrsim import Fault
from mcrsim.debug._recording import record

IN, OUT, CRC_ERROR = 1, 2, 1 << 24


def capture(*script):
    run, file = subject(0.5, *script, ports=3), io.BytesIO()
    record(run, None, file)
    return run.result.frames, file.getvalue()


def test_each_frame_goes_in_by_its_source_and_then_out_by_its_destination():
    frames, content = capture()
    packets = read_pcapng(content)
    went_in = {packet.data: packet for packet in packets if packet.flags == IN}
    came_out = [packet for packet in packets if packet.flags == OUT]
    assert len(went_in) == frames.sent + frames.in_flight
    assert len(came_out) == frames.delivered == len(packets) - len(went_in) > 20
    for packet in came_out:
        original = went_in[packet.data]
        assert original.interface == f"line{packet.data[0]}"
        assert packet.interface == f"line{packet.data[2]}"
        assert packet.time_ns - original.time_ns > time_on_wire(on_wire(packet.data)) * 1e9
    assert packets == sorted(packets, key=lambda packet: packet.time_ns)
    assert not any(packet.comment for packet in packets)


def test_a_bad_fcs_is_flagged():
    _, content = capture(Fault(at=0.2, site="line2.txd", kind="flip"))
    damaged = [packet for packet in read_pcapng(content) if packet.flags & CRC_ERROR]
    assert [(packet.interface, packet.flags) for packet in damaged] == [("line2", OUT | CRC_ERROR)]


def test_wrong_frames_with_a_good_fcs_have_a_comment():
    frames, content = capture(stuck("mcrbus.port_bus", 0, bit=7, at=0.3))
    packets = read_pcapng(content)
    sent = {packet.data for packet in packets if packet.flags == IN}
    wrong = [packet for packet in packets if packet.data not in sent]
    assert wrong == [packet for packet in packets if packet.comment]
    assert len(wrong) == frames.corrupted > 0


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_tshark_reads_the_same(tmp_path):
    _, content = capture()
    (tmp_path / "lines.pcap").write_bytes(content)
    fields = "frame.interface_name frame.packet_flags_direction sdlc.address data.data"
    command = ["tshark", "-n", "-r", tmp_path / "lines.pcap", "--disable-protocol", "sna"]
    command += ["-Tfields", *(f"-e{field}" for field in fields.split())]
    rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [(a, int(b, 0), int(c, 0), d) for a, b, c, d in map(str.split, rows)] == [
        (each.interface, each.flags, each.data[0], each.data[2:].hex())
        for each in read_pcapng(content)
    ]
