"""Stored gains, read and written by docs/storage.md, with none of the firmware's code."""

import struct
import zlib
from typing import NamedTuple

from .chip.flash import SECTORS

PAGES = SECTORS[6], SECTORS[7]
STORE = slice(PAGES[0].start, PAGES[1].stop)
MAGIC, SLOT = b"PTUN", 64
BODY, CHECKSUM = struct.Struct("<4sII5f28x"), struct.Struct("<I")
GAINS_ONLY_VERSION = 1


class Gains(NamedTuple):
    kp: float
    ki: float
    kd: float
    filter_time: float
    setpoint_weight: float

    def response(self, frequency: float) -> complex:
        s = 1j * frequency
        return self.kp + self.ki / s + self.kd * s / (1 + self.filter_time * s)


def newest(flash: bytearray) -> Gains | None:
    """No run here saves often enough for the sequence number to wrap."""
    found = []
    for slot in range(STORE.start, STORE.stop, SLOT):
        magic, _, sequence, *gains = BODY.unpack_from(flash, slot)
        (checksum,) = CHECKSUM.unpack_from(flash, slot + BODY.size)
        if magic == MAGIC and checksum == zlib.crc32(flash[slot : slot + BODY.size]):
            found.append((sequence, Gains(*gains)))
    return max(found)[1] if found else None


def fill(flash: bytearray, gains: Gains) -> None:
    """Leaves both pages full, so that the next save must erase the first."""
    for sequence, slot in enumerate(range(STORE.start, STORE.stop, SLOT)):
        body = BODY.pack(MAGIC, GAINS_ONLY_VERSION, sequence, *gains)
        flash[slot : slot + SLOT] = body + CHECKSUM.pack(zlib.crc32(body))
