"""Reads a Value Change Dump.

pyvcd's reader is not used, because it rejects the names with spaces that analysers write, and does
not notice a file that stops in the middle of a value or a comment.
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.verify.captures._trace_file import (
    MOST_CHANNELS,
    OWN_TIMES,
    Channel,
    Line,
    Sample,
    parse_sample_rate,
    stated_end,
)

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9, "ps": 10**12, "fs": 10**15}
_TIMESCALE = re.compile(r"([1-9]\d{0,11})([munpf]?s)", re.ASCII)
_SIGROK_RATE = re.compile(
    r"Acquisition with \S+ channels at ([1-9][0-9]{0,8}(?:\.[0-9]{1,9})? [kMG]?Hz)"
)
_BIT_RANGE = re.compile(r"\s*\[\d+:\d+\]$")
_WEAK = str.maketrans("lLhH", "0011")  # VHDL's weak low and weak high
_LEVELS = {"0": 0, "1": 1, "l": 0, "L": 0, "h": 1, "H": 1} | dict.fromkeys("xXzZuUwW-")
_DUMPS = ("$dumpvars", "$dumpall", "$dumpon", "$dumpoff")
_MOST_WORDS = 100  # in a declaration; also the deepest nesting of scopes


class VcdTrace:
    is_dump = True
    captured_until: float | None = None

    def __init__(self, path: Path, lines: Iterator[Line], rate: float | None) -> None:
        self.channels: list[Channel] = []
        self.stated_end: float | None = None
        self.clock_edges = 0
        self.warnings: list[str] = []
        self._stated_rate: float | None = None
        self._from_vivado = False
        self._path = path
        self._line = 0
        self._words = self._split(lines)
        self._tick, self._per_second = self._choose_clock(*self._read_header(), rate)
        rate = rate or self._stated_rate
        self.sample_period = 1 / rate if rate else 0

    def _choose_clock(self, tick: int, per_second: int, rate: float | None) -> tuple[int, float]:
        """The file's unit of time in seconds, as a numerator and a denominator.

        An analyser inside an FPGA does not know its clock rate, so its times count samples.
        """
        if not rate:
            if self._from_vivado:
                raise InputError(
                    f"{self._path}: comes from Vivado's logic analyser, whose times count samples; "
                    "give its clock with --sample-rate"
                )
            return tick, per_second
        if self._stated_rate or self.stated_end:
            self.warnings.append(OWN_TIMES)
            return tick, per_second
        if not self._from_vivado and not math.isclose(tick * rate, per_second):
            self.warnings.append(
                f"--sample-rate makes each unit of time one sample, of {1 / rate:g} s, "
                f"though the timescale says {tick / per_second:g} s"
            )
        return 1, rate

    def _split(self, lines: Iterator[Line]) -> Iterator[str]:
        for self._line, line in lines:
            yield from line.split()

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}:{self._line}: {cause}")

    def _up_to_end(self, command: str) -> list[str]:
        words: list[str] = []
        for word in self._words:
            if word == "$end":
                return words
            if len(words) < _MOST_WORDS:
                words.append(word[:200])
        raise self._error(f"is cut short: {command:.40} has no $end")

    def _read_header(self) -> tuple[int, int]:
        scopes: list[str] = []
        timescale = None
        for command in self._words:
            if not command.startswith("$"):
                raise self._error(f"expected a declaration, not {command!r:.40}")
            words = self._up_to_end(command)
            if command == "$scope":
                scopes.append(" ".join(words[1:]))
            elif command == "$upscope":
                del scopes[-1:]
            elif command == "$var":
                if len(words) < 4:
                    raise self._error("$var needs a type, a size, a code and a name")
                name = _BIT_RANGE.sub("", " ".join(words[3:]))
                self.channels.append(Channel(".".join([*scopes, name])[-200:], words[2]))
            elif command == "$comment":
                self.stated_end = self.stated_end or stated_end(" ".join(words))
                if acquired := _SIGROK_RATE.fullmatch(" ".join(words)):
                    self._stated_rate = parse_sample_rate(acquired[1])
            elif command == "$version":
                self._from_vivado = words[:1] == ["Vivado"]
            elif command == "$timescale":
                timescale = _TIMESCALE.fullmatch("".join(words).lower())
            elif command == "$enddefinitions":
                if not timescale:
                    raise self._error("needs a timescale, as in $timescale 1 ns $end")
                return int(timescale[1]), _PER_SECOND[timescale[2]]
            if len(self.channels) > MOST_CHANNELS or len(scopes) > _MOST_WORDS:
                raise self._error(
                    f"has more than {MOST_CHANNELS:,} signals, or scopes {_MOST_WORDS} deep"
                )
        raise self._error("is cut short: there is no $enddefinitions")

    def samples(self, keys: Sequence[str], clock: str | None = None) -> Iterator[Sample]:
        places = {key: place for place, key in enumerate(keys)}
        declared = {channel.key for channel in self.channels}
        levels: list[int | None] = [None] * len(keys)
        now: int | None = None
        changed_on, dump, clock_level = 0, "", None
        for word in self._words:
            kind = word[0]
            if kind == "#":
                then, now = now, self._time(word, now)
                if changed_on and then is not None and now > then:
                    yield Sample(self._seconds(then), tuple(levels), changed_on)
                    changed_on = 0
                continue
            if kind in _LEVELS:
                key, level = word[1:], _LEVELS[kind]
            elif kind in "bBrRsS":
                key = next(self._words, "")
                level = _vector(word) if key in places else None
            elif kind == "$":
                if word in _DUMPS or word == "$end":
                    dump = word.removesuffix("$end")
                else:
                    self._up_to_end(word)
                continue
            else:
                raise self._error(f"{word!r:.40} is neither a time nor a value")
            if key in places:
                levels[places[key]], changed_on = level, self._line
            elif key == clock:
                self.clock_edges += level == 1 and clock_level != 1
                clock_level = level
            elif key not in declared:
                raise self._error(f"{word!r:.40} is the value of no declared signal")
        if dump:
            raise self._error(f"is cut short: {dump} has no $end")
        if now is not None:
            yield Sample(self._seconds(now), tuple(levels), self._line)

    def _seconds(self, time: int) -> float:
        return time * self._tick / self._per_second

    def _time(self, word: str, before: int | None) -> int:
        digits = word[1:]
        if not (digits.isascii() and digits.isdigit() and len(digits) <= 20):
            raise self._error(f"{word!r:.40} is not a time")
        if before is not None and int(digits) < before:
            raise self._error(f"the time goes back, from #{before} to {word}")
        return int(digits)


def _vector(word: str) -> int | None:
    bits = word[1:].translate(_WEAK)
    return int(bits, 2) if word[0] in "bB" and bits and not bits.strip("01") else None
