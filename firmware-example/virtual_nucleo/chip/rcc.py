"""Reset and clock control, for a chip that stays on its internal oscillator."""

from ..events import require
from .registers import Registers, field

CR, CFGR, AHB1ENR, APB1ENR, APB2ENR, CSR = 0x00, 0x08, 0x30, 0x40, 0x44, 0x74
# HSION in CR and LSION in CSR are each followed by their ready flag.
ON, READY = 1 << 0, 1 << 1
CFGR_SW = 0
# A prescaler divides only if its top bit is set: HPRE, PPRE1 and PPRE2.
CFGR_DIVIDES = 1 << 7 | 1 << 12 | 1 << 15

Gate = tuple[int, int]
"""The register and the bit that give a peripheral its clock."""


class Rcc(Registers):
    def __init__(self) -> None:
        super().__init__({CR: ON | READY})

    def write(self, offset: int, value: int) -> None:
        if offset in (CR, CSR):
            value = value | READY if value & ON else value & ~READY
        elif offset == CFGR:
            is_plain = not field(value, CFGR_SW, 2) and not value & CFGR_DIVIDES
            require(is_plain, "only the undivided 16 MHz internal clock is emulated")
        super().write(offset, value)

    def is_open(self, gate: Gate) -> bool:
        return bool(self.words[gate[0]] >> gate[1] & 1)
