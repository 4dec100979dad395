"""The arbiter adapter: a MicroPython program that plays stimuli on pins and reports the responses.

Set the pins below, and copy this file to the board as main.py. As it stands it is for a Raspberry
Pi Pico, whose pins take 3.3 V: TTL needs level shifters. docs/adapter.md has the protocol.
It has not been tried on a physical board.
"""

# Signals and their GPIO numbers. Keep the order: the first of each is bit 0 in the protocol.
STIMULI = (
    ("GENERAL_RESET", 2),
    ("MISMATCH", 3),
    ("RESDIAG1", 4),
    ("RESDIAG2", 5),
    ("BUS_SILENT", 6),
    ("SELF_TEST_FAILED", 7),
)
RESPONSES = (
    ("HABSV1", 8),
    ("HABSV2", 9),
    ("TRAP", 10),
    ("LAMP1", 11),
    ("LAMP2", 12),
    ("LAMP_ARBITER", 13),
    ("ARBRESET", 14),
    ("PE_RESET", 15),
)
ACTIVE_LOW = ""  # names, with spaces between them
UART, TX, RX, BAUD = 0, 0, 1, 115200

VERSION = "1"
REQUEST, REPLY = b">", b"<"
MOST_STEPS = 200
LONGEST_STEP = 20_000_000  # microseconds
LONGEST_LINE = 2048

TYPE_CHECKING = False  # MicroPython has no typing module, and never evaluates an annotation
if TYPE_CHECKING:
    from typing import Any


def checksum(data: bytes) -> int:
    """CRC-16/X-25, which is the FCS of HDLC."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8408 if crc & 1 else crc >> 1
    return crc ^ 0xFFFF


def frame(mark: bytes, number: int, text: str) -> bytes:
    body = f"{number:08X} {text}".encode()
    return mark + body + f"*{checksum(body):04X}\n".encode()


class Receiver:
    """Picks whole, undamaged messages out of whatever arrives."""

    def __init__(self, mark: bytes) -> None:
        self.damaged = 0
        self._mark = mark
        self._line = b""

    def feed(self, data: bytes) -> "list[tuple[int, str]]":
        lines = (self._line + data).split(b"\n")
        self._line = lines.pop()[-LONGEST_LINE:]
        messages = []
        for line in lines:
            start = line.rfind(self._mark)
            if start >= 0:
                try:
                    messages.append(_parse(line[start + 1 :].rstrip(b"\r")))
                except ValueError:
                    self.damaged += 1
        return messages


def _parse(line: bytes) -> "tuple[int, str]":
    body = line[:-5]
    if len(line) >= LONGEST_LINE or line[-5:] != f"*{checksum(body):04X}".encode():
        raise ValueError
    number, text = body.decode().split(" ", 1)
    return int(number, 16), text


class Pins:
    """The arbiter's signals as two bytes, in which 1 is true whatever the level on the wire."""

    def __init__(self, pin: "Any") -> None:
        """`pin` is machine.Pin."""
        low = ACTIVE_LOW.upper().split()
        self._changed = 0
        self._stimuli = [(pin(n, pin.OUT, value=name in low), name in low) for name, n in STIMULI]
        # So that a signal that is not wired reads as false
        self._responses = [
            (pin(n, pin.IN, pin.PULL_UP if name in low else pin.PULL_DOWN), name in low)
            for name, n in RESPONSES
        ]
        for bit, (wire, _) in enumerate(self._responses):
            wire.irq(self._latch(1 << bit), pin.IRQ_RISING | pin.IRQ_FALLING)

    def _latch(self, mask: int) -> "Any":
        def latch(_: object) -> None:
            self._changed |= mask

        return latch

    def drive(self, word: int) -> None:
        """Break before make, so that two stimuli are never there together by accident."""
        for level in (0, 1):
            for bit, (wire, low) in enumerate(self._stimuli):
                if word >> bit & 1 == level:
                    wire.value(level ^ low)

    def read(self) -> "tuple[int, int]":
        """The levels, and which of them had an edge since the last reading."""
        word = 0
        for bit, (wire, low) in enumerate(self._responses):
            word |= (wire.value() ^ low) << bit
        changed, self._changed = self._changed, 0
        return word, changed


class Adapter:
    def __init__(self, pin: "Any", clock: "Any") -> None:
        """`pin` is machine.Pin, and `clock` is MicroPython's time module."""
        self._pins, self._clock = Pins(pin), clock
        self._receiver = Receiver(REQUEST)
        self._hello = self._last = -1  # the numbers of those requests
        self._reply = b""

    def feed(self, data: bytes) -> bytes:
        """Take bytes from the host, and give the bytes to send back."""
        return b"".join([self._answer(*message) for message in self._receiver.feed(data)])

    def _answer(self, number: int, text: str) -> bytes:
        if number == self._last:  # its reply was lost
            return self._reply
        if text == "HELLO" and number != self._hello:
            self._hello, reply = number, "ADAPTER " + VERSION
        elif self._last < 0 or number != (self._last + 1) & 0xFFFFFFFF:
            return frame(REPLY, number, "ERROR sequence")
        else:
            reply = self._obey(text.split())
        self._last, self._reply = number, frame(REPLY, number, reply)
        return self._reply

    def _obey(self, words: "list[str]") -> str:
        if words[:1] != ["PLAY"]:
            return "ERROR command"
        try:
            steps = [(int(word[:2], 16), int(word[2:], 16)) for word in words[1:]]
        except ValueError:
            return "ERROR steps"
        if len(steps) > MOST_STEPS or not all(0 <= hold <= LONGEST_STEP for _, hold in steps):
            return "ERROR steps"
        return " ".join(["SAW"] + [f"{word:02X}{edges:02X}" for word, edges in self._play(steps)])

    def _play(self, steps: "list[tuple[int, int]]") -> "list[tuple[int, int]]":
        clock, seen = self._clock, []
        end = clock.ticks_us()
        for word, hold in steps:
            end = clock.ticks_add(end, hold)  # so that the time spent here does not add up
            self._pins.drive(word)
            clock.sleep_us(max(0, clock.ticks_diff(end, clock.ticks_us())))
            seen.append(self._pins.read())
        return seen


def main() -> None:
    machine, clock = __import__("machine"), __import__("time")
    uart = machine.UART(UART, BAUD, tx=machine.Pin(TX), rx=machine.Pin(RX), rxbuf=2 * LONGEST_LINE)
    adapter = Adapter(machine.Pin, clock)
    while True:
        reply = adapter.feed(uart.read(64) or b"")
        while reply:
            reply = reply[uart.write(reply) or 0 :]


if __name__ == "__main__":
    main()
