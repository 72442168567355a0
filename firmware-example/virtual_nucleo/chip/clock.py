"""Emulated time, in cycles of the internal oscillator."""

from dataclasses import dataclass

HERTZ = 16_000_000
NEVER = 1 << 62


def cycles(seconds: float) -> int:
    return round(seconds * HERTZ)


@dataclass
class Clock:
    now: int = 0

    @property
    def seconds(self) -> float:
        return self.now / HERTZ
