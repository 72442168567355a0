"""A port of sixteen pins."""

from collections.abc import Callable
from enum import IntEnum

from .registers import Registers, field

MODER, OTYPER, IDR, ODR, BSRR, AFR = 0x00, 0x04, 0x10, 0x14, 0x18, 0x20
PINS = 16


class Mode(IntEnum):
    INPUT = 0
    OUTPUT = 1
    ALTERNATE = 2
    ANALOG = 3


class Port(Registers):
    def __init__(self, sense: Callable[[], int] = lambda: 0) -> None:
        """`sense` gives the levels that the outside puts on the pins."""
        super().__init__()
        self._sense = sense

    def read(self, offset: int) -> int:
        return self._sense() if offset == IDR else self.words[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == BSRR:
            self.words[ODR] = self.words[ODR] & ~(value >> PINS) | field(value, 0, PINS)
        else:
            self.words[offset] = value

    def mode(self, pin: int) -> int:
        return field(self.words[MODER], 2 * pin, 2)

    def _can_drive_high(self, pin: int, mode: Mode) -> bool:
        is_open_drain = field(self.words[OTYPER], pin)
        return self.mode(pin) == mode and not is_open_drain

    def is_high(self, pin: int) -> bool:
        """Whether it is driven high as a plain output."""
        return self._can_drive_high(pin, Mode.OUTPUT) and bool(field(self.words[ODR], pin))

    def carries(self, pin: int, function: int) -> bool:
        """Whether it is driven by that alternate function."""
        chosen = field(self.words[AFR + 4 * (pin // 8)], 4 * (pin % 8), 4)
        return self._can_drive_high(pin, Mode.ALTERNATE) and chosen == function
