"""Routes the processor's loads and stores to peripherals."""

from unicorn.unicorn_py3.unicorn import Uc

from ..events import CheckError
from .rcc import Gate, Rcc
from .registers import Registers

PERIPHERALS, PERIPHERALS_SIZE = 0x4000_0000, 0x10_0000
BIT_BAND, BIT_BAND_SCALE = 0x4200_0000, 32
PRIVATE, PRIVATE_SIZE = 0xE000_0000, 0x10_0000
BLOCK = 0x400


class Bus:
    def __init__(self, engine: Uc, rcc: Rcc) -> None:
        self._rcc = rcc
        self._blocks: dict[int, tuple[int, Registers, Gate | None]] = {}
        for base, size in ((PERIPHERALS, PERIPHERALS_SIZE), (PRIVATE, PRIVATE_SIZE)):
            engine.mmio_map(base, size, self._read, base, self._write, base)
        size = PERIPHERALS_SIZE * BIT_BAND_SCALE
        engine.mmio_map(BIT_BAND, size, self._read_bit, PERIPHERALS, self._write_bit, PERIPHERALS)

    def attach(self, base: int, device: Registers, gate: Gate | None, size: int = BLOCK) -> None:
        for block in range(base, base + size, BLOCK):
            self._blocks[block // BLOCK] = (base, device, gate)

    def _find(self, address: int) -> tuple[Registers, int]:
        try:
            base, device, gate = self._blocks[address // BLOCK]
        except KeyError:
            raise CheckError(f"the peripheral at {address:#x} is not emulated") from None
        # Without its clock, a peripheral reads as zero and keeps nothing.
        return Registers() if gate and not self._rcc.is_open(gate) else device, address - base & ~3

    def _read(self, _: Uc, offset: int, size: int, region: int) -> int:
        device, word = self._find(region + offset)
        return device.read(word) >> 8 * (offset & 3) & (1 << 8 * size) - 1

    def _write(self, _: Uc, offset: int, size: int, value: int, region: int) -> None:
        device, word = self._find(region + offset)
        shift = 8 * (offset & 3)
        mask = (1 << 8 * size) - 1 << shift
        device.write(word, device.words[word] & ~mask | value << shift & mask)

    def _read_bit(self, _: Uc, alias: int, _size: int, region: int) -> int:
        device, word = self._find(region + alias // BIT_BAND_SCALE)
        return device.read(word) >> alias // 4 % 32 & 1

    def _write_bit(self, _: Uc, alias: int, _size: int, value: int, region: int) -> None:
        device, word = self._find(region + alias // BIT_BAND_SCALE)
        bit = alias // 4 % 32
        device.write(word, device.read(word) & ~(1 << bit) | (value & 1) << bit)
