"""The flash memory, which outlasts a reset, and the registers that erase and program it."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from random import Random

from ..events import PowerCut, require
from .registers import Registers, field

BASE, SIZE = 0x0800_0000, 512 * 1024
SECTOR_KIB = (16, 16, 16, 16, 64, 128, 128, 128)
SECTORS = [slice(1024 * a, 1024 * b) for a, b in pairwise(accumulate(SECTOR_KIB, initial=0))]
ERASED = b"\xff"
# The longest that ST allows an STM32F4 for 128 KiB, erased a byte at a time.
ERASE_SECONDS = 4.0

KEYR, SR, CR = 0x04, 0x0C, 0x10
KEYS = (0x4567_0123, 0xCDEF_89AB)
SR_EOP = 1 << 0
CR_PG, CR_SER, CR_MER, CR_STRT, CR_EOPIE, CR_LOCK = (1 << n for n in (0, 1, 2, 16, 24, 31))
CR_SNB, CR_PSIZE = 3, 8


class Cells:
    """The memory itself. Only `writable` may change: the rest is the program's."""

    def __init__(self, program: bytes, writable: slice) -> None:
        require(len(program) <= writable.start, "the image reaches into the store's sectors")
        self.data = bytearray(program.ljust(SIZE, ERASED))
        self.is_erase_cut = False
        self.bytes_until_cut: int | None = None
        self._writable = writable

    def _admit(self, span: slice) -> None:
        is_inside = self._writable.start <= span.start and span.stop <= self._writable.stop
        require(is_inside, f"flash at {BASE + span.start:#x} was changed, outside the store")

    def erase(self, sector: slice) -> None:
        self._admit(sector)
        size = sector.stop - sector.start
        if self.is_erase_cut:
            self.is_erase_cut = False
            # Some bits have risen, and others not yet.
            risen = int.from_bytes(self.data[sector], "little") | Random(0).getrandbits(8 * size)
            self.data[sector] = risen.to_bytes(size, "little")
            raise PowerCut
        self.data[sector] = ERASED * size

    def program(self, offset: int, written: bytes) -> None:
        span = slice(offset, offset + len(written))
        self._admit(span)
        require(self.data[span] == ERASED * len(written), "a write to flash that is not erased")
        for place, byte in enumerate(written, offset):
            if self.bytes_until_cut == 0:
                self.bytes_until_cut = None
                raise PowerCut
            if self.bytes_until_cut:
                self.bytes_until_cut -= 1
            self.data[place] = byte


class FlashInterface(Registers):
    """Code runs from flash, so it stalls until an operation is over, and never sees BSY."""

    def __init__(self, cells: Cells, stall: Callable[[float], None]) -> None:
        super().__init__({CR: CR_LOCK})
        self._cells, self._stall = cells, stall
        self._keys_given = 0

    def write(self, offset: int, value: int) -> None:
        if offset == KEYR:
            is_due = self.words[CR] & CR_LOCK and value == KEYS[self._keys_given]
            require(bool(is_due), "a wrong sequence of flash keys, which is a bus error")
            self._keys_given = (self._keys_given + 1) % len(KEYS)
            if not self._keys_given:
                self.words[CR] &= ~CR_LOCK
        elif offset == SR:
            self.words[SR] &= ~value
        elif offset != CR:
            self.words[offset] = value
        elif not self.words[CR] & CR_LOCK:
            self.words[CR] = value & ~CR_STRT
            if value & CR_STRT:
                self._erase(value)

    def _erase(self, control: int) -> None:
        sector = field(control, CR_SNB, 4)
        is_one_sector = control & (CR_SER | CR_MER) == CR_SER and sector < len(SECTORS)
        require(is_one_sector, "an erase of something other than one sector")
        self._stall(ERASE_SECONDS)
        self._cells.erase(SECTORS[sector])
        self._finish()

    def program(self, address: int, size: int, value: int) -> None:
        control = self.words[CR]
        require(control & (CR_PG | CR_LOCK) == CR_PG, f"a stray write to flash at {address:#x}")
        is_whole = size == 1 << field(control, CR_PSIZE, 2) and address % size == 0
        require(is_whole, "a write to flash that does not match PSIZE")
        self._cells.program(address - BASE, field(value, 0, 8 * size).to_bytes(size, "little"))
        self._finish()

    def _finish(self) -> None:
        if self.words[CR] & CR_EOPIE:
            self.words[SR] |= SR_EOP

    def is_interrupting(self) -> bool:
        return bool(self.words[SR] & SR_EOP and self.words[CR] & CR_EOPIE)
