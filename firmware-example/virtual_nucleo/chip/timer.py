"""A general-purpose timer that counts up, with four compares and the first one's PWM output."""

from ..events import require
from .clock import HERTZ, NEVER, Clock
from .registers import Registers, field

CR1, DIER, SR, EGR, CCMR1, CCER, CNT, PSC, ARR = (
    0x00,
    0x0C,
    0x10,
    0x14,
    0x18,
    0x20,
    0x24,
    0x28,
    0x2C,
)
CCR = (0x34, 0x38, 0x3C, 0x40)
CR1_CEN, CR1_URS = 1 << 0, 1 << 2
CR1_OTHER_COUNTING = 0b1111 << 3  # OPM, DIR and CMS
# In SR and DIER, the update is bit 0 and the compares are bits 1 to 4.
UPDATE, EVENTS = 1 << 0, 0b11111
EGR_UG = 1 << 0
CCER_CC1E, CCER_CC1P = 1 << 0, 1 << 1
CCMR1_OC1M = 4
PWM_MODE_1 = 6


class Timer(Registers):
    def __init__(self, clock: Clock, bits: int) -> None:
        super().__init__({ARR: (1 << bits) - 1})
        self._clock = clock
        # PSC takes effect only at an update.
        self._divider = 1
        self._counted_at = clock.now

    def _counts_until(self, event: int) -> int:
        period = self.words[ARR] + 1
        target = self.words[CCR[event - 1]] if event else 0
        return (target - self.words[CNT] - 1) % period + 1 if target < period else NEVER

    def _catch_up(self) -> None:
        words = self.words
        if not words[CR1] & CR1_CEN:
            self._counted_at = self._clock.now
        elif counts := (self._clock.now - self._counted_at) // self._divider:
            events = sum(1 << e for e in range(len(CCR) + 1) if self._counts_until(e) <= counts)
            words[SR] |= events
            words[CNT] = (words[CNT] + counts) % (words[ARR] + 1)
            self._counted_at += counts * self._divider
            if events & UPDATE:
                self._divider = words[PSC] + 1

    def read(self, offset: int) -> int:
        self._catch_up()
        return self.words[offset]

    def write(self, offset: int, value: int) -> None:
        self._catch_up()
        if offset == SR:
            self.words[SR] &= value
        elif offset != EGR:
            self.words[offset] = value
            require(not self.words[CR1] & CR1_OTHER_COUNTING, "only counting up is emulated")
        elif value & EGR_UG:
            self.words[CNT], self._divider = 0, self.words[PSC] + 1
            self._counted_at = self._clock.now
            if not self.words[CR1] & CR1_URS:
                self.words[SR] |= UPDATE

    def is_interrupting(self) -> bool:
        return bool(self.words[DIER] and self.read(SR) & self.words[DIER] & EVENTS)

    def next_interrupt(self) -> int:
        wanted = self.words[DIER] & EVENTS
        if not (wanted and self.read(CR1) & CR1_CEN):
            return NEVER
        counts = min(self._counts_until(e) for e in range(len(CCR) + 1) if wanted >> e & 1)
        return self._counted_at + counts * self._divider

    def hertz(self) -> float:
        return HERTZ / (self._divider * (self.words[ARR] + 1))

    def duty(self) -> float:
        """The share of the time that channel 1 is high. A new one counts at once."""
        words = self.words
        if not words[CCER] & CCER_CC1E:
            return 0.0
        require(field(words[CCMR1], CCMR1_OC1M, 3) == PWM_MODE_1, "only PWM mode 1 is emulated")
        if words[CR1] & CR1_CEN:
            active = min(1.0, words[CCR[0]] / (words[ARR] + 1))
        else:
            active = float(words[CNT] < words[CCR[0]])
        return 1.0 - active if words[CCER] & CCER_CC1P else active
