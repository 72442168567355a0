"""The processor and its peripherals, from one reset to the next."""

from typing import Protocol

from ..events import Reset
from .adc import Adc
from .bus import Bus
from .clock import Clock, cycles
from .flash import Cells, FlashInterface
from .gpio import Port
from .processor import Processor
from .rcc import AHB1ENR, APB1ENR, APB2ENR, Rcc
from .registers import Registers
from .system import FIRST_IRQ, SystemControl
from .timer import Timer
from .watchdog import Watchdog

FLASH_IRQ, TIM2_IRQ = 4, 28
# Instructions between looks at the peripherals. Short slices find an idle loop soon, and long
# ones get through work faster. An instruction counts as one cycle.
SHORTEST_SLICE, LONGEST_SLICE = 500, 32_000
# What a slice counts as if it stops early, since Unicorn does not say how far it got.
PART_SLICE = 100


class Surroundings(Protocol):
    def volts_on(self, channel: int) -> float: ...

    def levels_on_port_c(self) -> int: ...

    def pass_time(self, until: int) -> None:
        """Moves the clock, with the pins as they are."""

    def note_stall(self) -> None: ...


class Mcu:
    def __init__(self, clock: Clock, cells: Cells, outside: Surroundings) -> None:
        self._clock, self._outside = clock, outside
        self._flash = FlashInterface(cells, self._stall)
        self.processor = Processor(cells, self._flash.program)
        self._system, self._watchdog = SystemControl(clock), Watchdog(clock)
        self._tim2, self.tim3 = Timer(clock, bits=32), Timer(clock, bits=16)
        self.port_a = Port()
        self.is_deaf = False
        """Takes no interrupts, as if a critical section never ended."""
        self._slice = SHORTEST_SLICE
        rcc = Rcc()
        bus = Bus(self.processor.engine, rcc)
        bus.attach(0x4000_0000, self._tim2, (APB1ENR, 0))
        bus.attach(0x4000_0400, self.tim3, (APB1ENR, 1))
        bus.attach(0x4000_3000, self._watchdog, None)
        bus.attach(0x4000_7000, Registers(), (APB1ENR, 28))  # PWR
        bus.attach(0x4001_2000, Adc(outside.volts_on), (APB2ENR, 8))
        bus.attach(0x4002_0000, self.port_a, (AHB1ENR, 0))
        bus.attach(0x4002_0800, Port(self._poll_port_c), (AHB1ENR, 2))
        bus.attach(0x4002_3800, rcc, None)
        bus.attach(0x4002_3C00, self._flash, None)
        bus.attach(0xE000_E000, self._system, None, size=0x1000)
        bus.attach(0xE004_2000, Registers(), None)  # DBGMCU

    def _poll_port_c(self) -> int:
        # A main loop that never sleeps reads the button once each time round.
        self.processor.note_wait()
        return self._outside.levels_on_port_c()

    def _pass_time(self, until: int) -> None:
        self._outside.pass_time(min(until, self._watchdog.expiry))
        if self._clock.now >= self._watchdog.expiry:
            raise Reset("the watchdog")

    def _stall(self, seconds: float) -> None:
        self._outside.note_stall()
        self._pass_time(self._clock.now + cycles(seconds))

    def _take_interrupt(self) -> None:
        for number, source in ((FLASH_IRQ, self._flash), (TIM2_IRQ, self._tim2)):
            if not self.processor.is_in_handler and source.is_interrupting():
                self._system.pending.add(FIRST_IRQ + number)
        urgent = self._system.most_urgent()
        if urgent and not self.is_deaf and self.processor.accepts(urgent[0]):
            self._system.pending.remove(urgent[1])
            self.processor.enter(urgent[1])

    def run_until(self, end: int) -> None:
        clock, processor = self._clock, self.processor
        while clock.now < end:
            self._take_interrupt()
            if processor.is_idle:
                self._pass_time(min(end, self._system.next_tick, self._tim2.next_interrupt()))
                self._slice = SHORTEST_SLICE
            elif processor.run(self._slice):
                self._pass_time(clock.now + self._slice)
                self._slice = min(2 * self._slice, LONGEST_SLICE)
            else:
                self._pass_time(clock.now + PART_SLICE)
