"""ADC1, for single conversions that software starts."""

from collections.abc import Callable

from ..events import require
from .registers import Registers, field

SR, CR1, CR2, SQR3, DR = 0x00, 0x04, 0x08, 0x34, 0x4C
COMMON_CCR = 0x304
SR_EOC, SR_STRT = 1 << 1, 1 << 4
CR1_RES = 24
CR2_ADON, CR2_CONT, CR2_ALIGN, CR2_SWSTART = 1 << 0, 1 << 1, 1 << 11, 1 << 30
CCR_TSVREFE = 1 << 23

SUPPLY_VOLTS = 3.3
REFERENCE_CHANNEL, REFERENCE_VOLTS = 17, 1.21
FULL_BITS = 12


def counts(volts: float, bits: int = FULL_BITS) -> int:
    return max(0, min(round(volts / SUPPLY_VOLTS * (1 << bits)), (1 << bits) - 1))


class Adc(Registers):
    def __init__(self, volts_on: Callable[[int], float]) -> None:
        """`volts_on` gives the voltage of an outside channel."""
        super().__init__()
        self._volts_on = volts_on

    def read(self, offset: int) -> int:
        if offset == DR:
            self.words[SR] &= ~SR_EOC
        return self.words[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == SR:
            self.words[SR] &= value
        elif offset == CR2:
            if value & CR2_SWSTART and self.words[CR2] & CR2_ADON:
                require(not value & (CR2_CONT | CR2_ALIGN), "that ADC mode is not emulated")
                self._convert()
            self.words[CR2] = value & ~CR2_SWSTART
        else:
            self.words[offset] = value

    def _convert(self) -> None:
        channel = field(self.words[SQR3], 0, 5)
        if channel == REFERENCE_CHANNEL:
            volts = REFERENCE_VOLTS if self.words[COMMON_CCR] & CCR_TSVREFE else 0.0
        else:
            volts = self._volts_on(channel)
        self.words[DR] = counts(volts, FULL_BITS - 2 * field(self.words[CR1], CR1_RES, 2))
        self.words[SR] |= SR_STRT | SR_EOC
