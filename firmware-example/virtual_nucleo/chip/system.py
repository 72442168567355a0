"""The Cortex-M4's system control space: SysTick, the interrupt controller and the reset request."""

from ..events import Reset
from .clock import NEVER, Clock
from .registers import Registers, field

SYST_CSR, SYST_RVR, SYST_CVR = 0x010, 0x014, 0x018
CSR_ENABLE, CSR_TICKINT, CSR_CLKSOURCE = 1 << 0, 1 << 1, 1 << 2
EXTERNAL_DIVIDER = 8
ISER, ICER, ISPR, ICPR, IPR = 0x100, 0x180, 0x200, 0x280, 0x400
BANK_BYTES = 0x80
AIRCR, SHPR, STIR = 0xD0C, 0xD18, 0xF00
AIRCR_VECTKEY, AIRCR_SYSRESETREQ = 0x05FA, 1 << 2

# Exception numbers.
FIRST_IN_SHPR, SYSTICK, FIRST_IRQ = 4, 15, 16


class SystemControl(Registers):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock
        self._enabled = {SYSTICK}
        self.pending: set[int] = set()
        self.next_tick = NEVER

    def _tick_period(self) -> int:
        divider = 1 if self.words[SYST_CSR] & CSR_CLKSOURCE else EXTERNAL_DIVIDER
        return (field(self.words[SYST_RVR], 0, 24) + 1) * divider

    def read(self, offset: int) -> int:
        if ISER <= offset < ICPR + BANK_BYTES:
            members = self._enabled if offset < ISPR else self.pending
            first = FIRST_IRQ + 8 * (offset % BANK_BYTES)
            return sum(1 << bit for bit in range(32) if first + bit in members)
        return self.words[offset]

    def write(self, offset: int, value: int) -> None:
        if ISER <= offset < ICPR + BANK_BYTES:
            members = self._enabled if offset < ISPR else self.pending
            first = FIRST_IRQ + 8 * (offset % BANK_BYTES)
            named = {first + bit for bit in range(32) if value >> bit & 1}
            if offset - offset % BANK_BYTES in (ICER, ICPR):
                members -= named
            else:
                members |= named
        elif offset == STIR:
            self.pending.add(FIRST_IRQ + value)
        elif offset == AIRCR and value >> 16 == AIRCR_VECTKEY and value & AIRCR_SYSRESETREQ:
            raise Reset("a panic")
        else:
            was_counting = self.words[SYST_CSR] & CSR_ENABLE
            self.words[offset] = value
            if not self.words[SYST_CSR] & CSR_ENABLE:
                self.next_tick = NEVER
            elif offset == SYST_CVR or not was_counting:
                self.next_tick = self._clock.now + self._tick_period()

    def _priority(self, exception: int) -> int:
        byte = (
            IPR + exception - FIRST_IRQ
            if exception >= FIRST_IRQ
            else SHPR + exception - FIRST_IN_SHPR
        )
        return field(self.words[byte & ~3], 8 * (byte & 3), 8)

    def most_urgent(self) -> tuple[int, int] | None:
        """The priority and number of the exception that is next to be taken."""
        if (late := self._clock.now - self.next_tick) >= 0:
            period = self._tick_period()
            self.next_tick += (late // period + 1) * period
            if self.words[SYST_CSR] & CSR_TICKINT:
                self.pending.add(SYSTICK)
        return min(((self._priority(e), e) for e in self.pending & self._enabled), default=None)
