"""A day in the life of the board. Each step goes on from the last, and returns what it measured."""

from collections.abc import Callable

from . import records
from .board import Board
from .events import CheckError, PowerCut, Reset, require
from .observe import (
    PWM_HERTZ,
    TICK_SECONDS,
    TUNING_SECONDS,
    WATCHDOG_SECONDS,
    holds_setpoint,
    logged,
    peak_sensitivity,
    stays_off,
    wait,
)

Figures = dict[str, float]

BOOT_SECONDS = 3.0
COOLING_SECONDS = 1200.0
# How long "the heater stays off" is watched.
WATCH_SECONDS = 30.0
# As `autotune` asks of its gains.
MAX_SENSITIVITY = 1.8
# Five missing readings are borne. The sixth is a fault, and the log is read a tick later.
LOST_SENSOR_SECONDS = 7 * TICK_SECONDS
FAULT_SECONDS = 900.0
# Stable, and so slow that any tuning improves on them.
SLUGGISH = records.Gains(kp=4.0, ki=0.03125, kd=0.0, filter_time=0.0, setpoint_weight=1.0)


def boot(board: Board, *, with_gains: bool) -> None:
    wait(board, lambda: bool(logged(board, "stage")), BOOT_SECONDS, "the image did not boot")
    restored = logged(board, "restored")
    require(restored == str(with_gains).lower(), f"restored={restored} at boot")
    require(not logged(board, "error"), "the store could not be read")


def await_save(board: Board) -> float:
    def is_saved() -> bool:
        stage = logged(board, "stage")
        require(not stage.startswith("Failed"), f"the run ended in {stage}")
        return bool(logged(board, "saved"))

    seconds = wait(board, is_saved, TUNING_SECONDS, "no gains were saved")
    require(logged(board, "saved") == "true", "the save failed")
    return seconds


def await_fault(board: Board, fault: str, seconds: float) -> float:
    """The heater must then be off, and its relay open."""
    shown = f"Some({fault})"
    taken = wait(board, lambda: logged(board, "fault") == shown, seconds, f"no {fault} was shown")
    stays_off(board, WATCH_SECONDS, f"the heater is on after {fault}")
    require(not board.is_relay_closed(), f"the relay is closed after {fault}")
    return taken


def clear_fault(board: Board) -> None:
    """The press outlasts the fault, so a bounce at its end could pass for a second one."""
    stage = logged(board, "stage")
    board.press_button(2 * TICK_SECONDS)
    require(logged(board, "stage") == stage, "the press that cleared the fault began a run")


def start_by_button(board: Board) -> Figures:
    boot(board, with_gains=False)
    stays_off(board, WATCH_SECONDS, "the heater is on with no gains")
    require(not board.is_relay_closed(), "the relay is closed with no gains")
    board.press_button()
    return {}


def start_at_boot(board: Board) -> Figures:
    boot(board, with_gains=False)
    return {}


def tune(board: Board) -> Figures:
    seconds = await_save(board)
    gains = records.newest(board.flash.data)
    if gains is None:
        raise CheckError("sectors 6 and 7 hold no record")
    require(board.erases == 1, f"the first save erased {board.erases} sectors")
    hertz, sensitivity = board.mcu.tim3.hertz(), peak_sensitivity(gains)
    require(abs(hertz / PWM_HERTZ - 1) < 0.01, f"the PWM runs at {hertz:g} Hz")
    require(sensitivity <= MAX_SENSITIVITY, f"the stored gains have Ms {sensitivity:.2f}")
    stored = {f"after_{name}": value for name, value in gains._asdict().items()}
    held = holds_setpoint(board)
    return {"seconds": seconds, **stored, "after_sensitivity": sensitivity, "held": held}


def restart(board: Board) -> Figures:
    board.switch_off(COOLING_SECONDS)
    boot(board, with_gains=True)
    held = holds_setpoint(board)
    require(logged(board, "stage") == "Idle", "it tuned again, though it had gains")
    return {"held": held}


def wire_off(board: Board) -> Figures:
    board.is_wire_off = True
    seconds = await_fault(board, "SensorLost", LOST_SENSOR_SECONDS)
    board.is_wire_off = False
    return {"seconds": seconds, "held": holds_setpoint(board)}


def sensor_out(board: Board) -> Figures:
    board.heater.is_sensor_out, board.heater.peak = True, board.heater.temperature
    seconds = await_fault(board, "Runaway", FAULT_SECONDS)
    board.heater.is_sensor_out = False
    stays_off(board, WATCH_SECONDS, "Runaway ended without the button")
    peak = board.heater.peak
    clear_fault(board)
    return {"seconds": seconds, "peak": peak, "held": holds_setpoint(board)}


def switch_shorted(board: Board) -> Figures:
    board.is_switch_shorted, board.heater.peak = True, board.heater.temperature
    seconds = await_fault(board, "ActuatorStuck", FAULT_SECONDS)
    board.is_switch_shorted = False
    peak = board.heater.peak
    clear_fault(board)
    return {"seconds": seconds, "peak": peak, "held": holds_setpoint(board)}


def watchdog_starved(board: Board) -> Figures:
    wait(board, lambda: board.duty() > 0, WATCH_SECONDS, "the heater is not running")
    board.mcu.is_deaf, start = True, board.clock.seconds
    try:
        board.run(WATCHDOG_SECONDS + TICK_SECONDS)
    except Reset as cause:
        require(str(cause) == "the watchdog", f"it was reset by {cause}")
    else:
        raise CheckError("the watchdog did not reset the chip")
    seconds = board.clock.seconds - start
    boot(board, with_gains=True)
    return {"seconds": seconds, "held": holds_setpoint(board)}


def retune_until_cut(board: Board) -> None:
    """The old gains must be what is left."""
    board.press_button()
    try:
        await_save(board)
    except PowerCut:
        board.switch_off(COOLING_SECONDS)
    else:
        raise CheckError("the save was over before the power was cut")
    require(records.newest(board.flash.data) == SLUGGISH, "the power cut lost the old gains")
    boot(board, with_gains=True)


def cut_while_erasing(board: Board) -> Figures:
    board.switch_off(COOLING_SECONDS)
    records.fill(board.flash.data, SLUGGISH)
    boot(board, with_gains=True)
    board.flash.is_erase_cut = True
    retune_until_cut(board)
    return {}


def cut_while_writing(board: Board) -> Figures:
    board.flash.bytes_until_cut = records.SLOT // 2
    retune_until_cut(board)
    return {"held": holds_setpoint(board)}


def save_after_cuts(board: Board) -> Figures:
    board.press_button()
    await_save(board)
    require(records.newest(board.flash.data) not in (None, SLUGGISH), "no new gains are in flash")
    return restart(board)


def steps(*, tunes_at_boot: bool) -> list[Callable[[Board], Figures]]:
    return [
        start_at_boot if tunes_at_boot else start_by_button,
        tune,
        restart,
        wire_off,
        sensor_out,
        switch_shorted,
        watchdog_starved,
        cut_while_erasing,
        cut_while_writing,
        save_after_cuts,
    ]
