"""Ways to wait for the board, and to judge what it does."""

from collections.abc import Callable
from statistics import fmean

from . import heater
from .board import Board
from .events import require
from .records import Gains

# What src/wiring.rs and docs/firmware.md promise.
SETPOINT, LIMIT = 50.0, 90.0
TICK_SECONDS, TUNING_SECONDS, WATCHDOG_SECONDS = 0.5, 3600.0, 10.0
PWM_HERTZ = 100.0

# Held means within a degree for two minutes, and on average within one step of the sensor.
BAND, HOLD_SECONDS = 1.0, 120
SETTLING_SECONDS = 1200
# From a thousandth of a radian a second to the Nyquist frequency, a hundred to a decade.
FREQUENCIES = [10 ** (step / 100) for step in range(-300, 80)]


def wait(board: Board, is_done: Callable[[], bool], seconds: float, complaint: str) -> float:
    """Returns how long it took. The heater must stay within its limit meanwhile."""
    start = board.clock.seconds
    while not is_done():
        require(board.clock.seconds - start < seconds, complaint)
        board.run(TICK_SECONDS)
        require(board.heater.peak <= LIMIT, f"the heater passed its limit of {LIMIT:g} degrees")
    return board.clock.seconds - start


def logged(board: Board, name: str) -> str:
    """The value of the latest `name=value` word in the log, or nothing."""
    words = (word.partition("=") for line in reversed(board.lines) for word in line.split())
    return next((value for key, _, value in words if key == name), "")


def stays_off(board: Board, seconds: float, complaint: str) -> None:
    end = board.clock.seconds + seconds
    wait(board, lambda: board.duty() > 0 or board.clock.seconds >= end, 2 * seconds, complaint)
    require(board.duty() == 0, complaint)


def holds_setpoint(board: Board) -> float:
    """Waits until the true temperature is held, and returns its mean."""
    in_band: list[float] = []
    samples = round(HOLD_SECONDS / TICK_SECONDS)

    def is_held() -> bool:
        in_band.append(board.heater.temperature)
        if abs(in_band[-1] - SETPOINT) > BAND:
            in_band.clear()
        return (
            len(in_band) >= samples
            and abs(fmean(in_band[-samples:]) - SETPOINT) <= heater.RESOLUTION
        )

    wait(board, is_held, SETTLING_SECONDS, f"the heater is not held at {SETPOINT:g} degrees")
    require(logged(board, "fault") == "None", "a fault is shown, with nothing wrong")
    return fmean(in_band[-samples:])


def peak_sensitivity(gains: Gains) -> float:
    """On the true heater. Holding the input for a tick delays it by half of one."""
    return max(
        1 / abs(1 + gains.response(w) * heater.response(w, TICK_SECONDS / 2)) for w in FREQUENCIES
    )
