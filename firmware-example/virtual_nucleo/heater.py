"""The heater of the `autotune` program, `Heater::UNKNOWN`, with a sensor that can fall out."""

import cmath
import math
from collections import deque
from random import Random

AMBIENT = 21.0
# Degrees for each unit of the firmware's input, which is 255 at full power.
GAIN, FULL_INPUT = 0.363, 255.0
LAGS, DELAY = (136.5, 9.9), 4.3
STEP_SECONDS = 0.1
NOISE, RESOLUTION = 0.1, 0.3
# A sensor that has fallen out takes on the air's temperature this fast.
LOOSE_SENSOR_LAG = 20.0


def response(frequency: float, extra_delay: float) -> complex:
    """From the firmware's input to degrees, at a frequency in radians a second."""
    s = 1j * frequency
    return GAIN * cmath.exp(-s * (DELAY + extra_delay)) / math.prod(1 + s * lag for lag in LAGS)


def _share(lag: float) -> float:
    return -math.expm1(-STEP_SECONDS / lag)


class Heater:
    def __init__(self) -> None:
        self.temperature = self.peak = self._element = self._sensor = AMBIENT
        self.is_sensor_out = False
        self._delayed = deque([0.0] * round(DELAY / STEP_SECONDS))
        self._random = Random(1)

    def step(self, power: float) -> None:
        """`power` is a share of full."""
        self._delayed.append(power)
        settled = AMBIENT + GAIN * FULL_INPUT * self._delayed.popleft()
        self._element += _share(LAGS[0]) * (settled - self._element)
        self.temperature += _share(LAGS[1]) * (self._element - self.temperature)
        self.peak = max(self.peak, self.temperature)
        if self.is_sensor_out:
            self._sensor += _share(LOOSE_SENSOR_LAG) * (AMBIENT - self._sensor)
        else:
            self._sensor = self.temperature

    def reading(self) -> float:
        return RESOLUTION * round(self._random.gauss(self._sensor, NOISE) / RESOLUTION)
