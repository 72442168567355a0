"""The independent watchdog."""

from .clock import NEVER, Clock, cycles
from .registers import Registers

KR, PR, RLR = 0x00, 0x04, 0x08
KEY_ACCESS, KEY_RELOAD, KEY_START = 0x5555, 0xAAAA, 0xCCCC
LSI_HERTZ = 32_000
MAX_RELOAD, MAX_PRESCALER = 0xFFF, 6


class Watchdog(Registers):
    def __init__(self, clock: Clock) -> None:
        super().__init__({RLR: MAX_RELOAD})
        self._clock = clock
        self._is_writable = False
        self.expiry = NEVER

    def write(self, offset: int, value: int) -> None:
        if offset == KR:
            self._is_writable = value == KEY_ACCESS
            if value == KEY_START and self.expiry == NEVER:
                self._count_down_from(MAX_RELOAD)
            elif value == KEY_RELOAD and self.expiry != NEVER:
                self._count_down_from(self.words[RLR] & MAX_RELOAD)
        elif self._is_writable and offset in (PR, RLR):
            self.words[offset] = value

    def _count_down_from(self, count: int) -> None:
        divider = 4 << min(self.words[PR], MAX_PRESCALER)
        self.expiry = self._clock.now + cycles((count + 1) * divider / LSI_HERTZ)
