"""What all peripherals have in common."""

from collections import defaultdict


def field(word: int, position: int, width: int = 1) -> int:
    return word >> position & (1 << width) - 1


class Registers:
    """Words that keep what is written. A peripheral overrides those that do more."""

    def __init__(self, at_reset: dict[int, int] | None = None) -> None:
        self.words = defaultdict(int, at_reset or {})

    def read(self, offset: int) -> int:
        return self.words[offset]

    def write(self, offset: int, value: int) -> None:
        self.words[offset] = value
