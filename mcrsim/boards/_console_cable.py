"""The console's TxD wire, and what has gone down it that nobody has collected yet."""

_CAPACITY = 4096  # over four seconds at 9600 bit/s


class ConsoleCable:
    def __init__(self) -> None:
        self.characters = [0] * 4096
        self.count = 0

    def carry(self, character: int) -> None:
        if self.count < _CAPACITY:
            self.characters[self.count] = character
            self.count += 1

    def take(self) -> bytes:
        count, self.count = self.count, 0
        return bytes([self.characters[index] for index in range(count)])
