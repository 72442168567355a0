"""The board and what is wired to it, as in docs/firmware.md. The chip sees only its pins."""

from .chip.clock import Clock, cycles
from .chip.flash import Cells
from .chip.gpio import Mode
from .chip.mcu import Mcu
from .events import PowerCut, Reset, require
from .heater import STEP_SECONDS, Heater
from .image import Image
from .log import Log
from .records import STORE

SENSOR_PIN, SWITCH_PIN, RELAY_PIN = 0, 6, 7  # On port A.
BUTTON_PIN = 13  # On port C.
SENSOR_CHANNEL = 0
TIM3_CH1_FUNCTION = 2
TMP36_VOLTS_AT_ZERO, TMP36_VOLTS_PER_DEGREE = 0.5, 0.01
PRESS_SECONDS, BOUNCE_SECONDS = 0.2, 0.002


class Board:
    def __init__(self, image: Image) -> None:
        self.clock, self.heater = Clock(), Heater()
        self.flash = Cells(image.program, STORE)
        self.is_wire_off = self.is_switch_shorted = self._is_pressed = False
        self.erases = 0
        self.lines: list[str] = []
        """The log since the last reset."""
        self._image = image
        self._next_step = 0
        self.reset()

    def reset(self) -> None:
        self.mcu = Mcu(self.clock, self.flash, self)
        self._log = Log(self._image)
        self.lines.clear()

    def run(self, seconds: float) -> None:
        """Raises `Reset` or `PowerCut` if one comes, with the chip at its start again."""
        try:
            self.mcu.run_until(self.clock.now + cycles(seconds))
        except (PowerCut, Reset):
            self.reset()
            raise
        self.lines += self._log.new_lines(self.mcu.processor.ram)

    def switch_off(self, seconds: float) -> None:
        self.reset()
        self.pass_time(self.clock.now + cycles(seconds))

    def press_button(self, seconds: float = PRESS_SECONDS) -> None:
        """The contact bounces once as it closes, and once as it opens."""
        for level in (True, False):
            bounce = (level, BOUNCE_SECONDS), (not level, BOUNCE_SECONDS)
            for self._is_pressed, duration in (*bounce, (level, seconds)):
                self.mcu.processor.wake()
                self.run(duration)

    def duty(self) -> float:
        """On the switch's gate, which is pulled down."""
        if self.mcu.port_a.carries(SWITCH_PIN, TIM3_CH1_FUNCTION):
            return self.mcu.tim3.duty()
        return float(self.mcu.port_a.is_high(SWITCH_PIN))

    def is_relay_closed(self) -> bool:
        return self.mcu.port_a.is_high(RELAY_PIN)

    # What follows is what the chip asks of its surroundings.

    def volts_on(self, channel: int) -> float:
        require(channel == SENSOR_CHANNEL, f"nothing is wired to ADC channel {channel}")
        require(self.mcu.port_a.mode(SENSOR_PIN) == Mode.ANALOG, "PA0 is not an analog input")
        if self.is_wire_off:
            return 0.0
        return TMP36_VOLTS_AT_ZERO + TMP36_VOLTS_PER_DEGREE * self.heater.reading()

    def levels_on_port_c(self) -> int:
        return 0 if self._is_pressed else 1 << BUTTON_PIN

    def pass_time(self, until: int) -> None:
        if self._next_step < until:
            power = (1.0 if self.is_switch_shorted else self.duty()) * self.is_relay_closed()
            while self._next_step < until:
                self.heater.step(power)
                self._next_step += cycles(STEP_SECONDS)
        self.clock.now = until

    def note_stall(self) -> None:
        require(self.duty() == 0, "the heater is on while an erase stalls the processor")
        self.erases += 1
