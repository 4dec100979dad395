"""Records runs for tests, and reads the files back with no code of mcrsim's or pyvcd's writer."""

import io
import struct
from bisect import bisect_right
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from mcrsim import Machine
from mcrsim.debug._recording import record
from mcrsim.debug._rerun import FinishedRun
from mcrsim.machine._firmware import load_roms
from support.machines import finish, scenario

TICKS_PER_SECOND = 3_072_000


def tick(time_s):
    return round(time_s * TICKS_PER_SECOND)


def subject(time_s, *script, **keys):
    built = scenario(*script, **keys)
    result = finish(Machine(built), time_s)
    return FinishedRun(built, load_roms(built.firmware), built.fault + built.repair, result)


def with_firmware(folder, source, time_s, *script, **keys):
    """With `|` between the lines of the Supervisors' source."""
    path = folder / "probe.asm"
    path.write_text(source.replace("|", "\n") + "\n")
    return subject(time_s, *script, supervisor=path, ports=1, load=0, **keys)


def dump_of(run, *spans):
    file = io.StringIO()
    assert record(run, file, None, spans) == run.result
    return Dump(file.getvalue())


class Dump:
    """A VCD, in ticks. Levels are integers, or "x" or "z"."""

    def __init__(self, text):
        header, _, body = text.partition("$enddefinitions $end")
        assert "$timescale 1 ns $end" in header
        names, self.widths = {}, {}
        for words in map(str.split, header.split("$end")):
            if words[:1] == ["$scope"]:
                scope = words[2]
            elif words[:1] == ["$var"]:
                names[words[3]] = name = f"{scope}.{words[4]}"
                self.widths[name] = int(words[2])
        self.changes, self.end = defaultdict(list), -1
        for line in body.split("\n"):
            if line.startswith("#"):
                now = round(Fraction(int(line[1:]) * TICKS_PER_SECOND, 10**9))
                assert now > self.end
                self.end = now
            elif line and not line.startswith("$"):
                bits, code = line[1:].split() if line[0] == "b" else (line[0], line[1:])
                level = bits if bits in ("x", "z") else int(bits, 2)
                self.changes[names[code]].append((self.end, level))

    def names(self, scope):
        return {name.split(".")[1] for name in self.widths if name.startswith(f"{scope}.")}

    def at(self, name, now):
        changes = self.changes[name]
        return changes[bisect_right(changes, now, key=lambda change: change[0]) - 1][1]

    def highs(self, name):
        """The start and the end of each time that it is high."""
        changes = self.changes[name]
        ends = [now for now, _ in changes[1:]] + [self.end]
        return [(now, end) for (now, level), end in zip(changes, ends, strict=True) if level == 1]


class Packet(NamedTuple):
    interface: str
    time_ns: int
    flags: int
    data: bytes
    comment: str


def read_pcapng(content):
    """Follows the IETF's draft "PCAP Next Generation (pcapng) Capture File Format"."""
    assert content[:4] + content[8:12] == bytes.fromhex("0a0d0d0a 4d3c2b1a")
    interfaces, packets, at = [], [], 0
    while at < len(content):
        kind, length = struct.unpack_from("<II", content, at)
        body, at = content[at + 8 : at + length - 4], at + length
        assert length % 4 == 0
        assert content[at - 4 : at] == length.to_bytes(4, "little")
        if kind == 1:
            options = _options(body[8:])
            assert (int.from_bytes(body[:2], "little"), options[9]) == (268, b"\x09")
            interfaces.append(options[2].decode())
        elif kind == 6:
            interface, high, low, size, _ = struct.unpack_from("<5I", body)
            options = _options(body[20 + (size + 3) // 4 * 4 :])
            flags, comment = int.from_bytes(options[2], "little"), options.get(1, b"").decode()
            data = body[20 : 20 + size]
            packets.append(Packet(interfaces[interface], high << 32 | low, flags, data, comment))
    return packets


def _options(rest):
    options = {}
    while rest:
        code, size = struct.unpack_from("<HH", rest)
        options[code], rest = rest[4 : 4 + size], rest[4 + (size + 3) // 4 * 4 :]
    return options
