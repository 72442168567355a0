"""Reads the firmware's log out of RAM, as a debug probe does over RTT."""

import struct
import subprocess

from .chip.processor import RAM
from .image import Image

SIGNATURE = b"SEGGER RTT\0"
# From the control block's start: the first channel's buffer, size, and write and read positions.
CHANNEL, CHANNEL_OFFSET, READ_OFFSET = struct.Struct("<4I"), 28, 40
FRAME_END = b"\0"


class Log:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._undecoded = b""

    def new_lines(self, ram: bytearray) -> list[str]:
        block = self._image.rtt_address - RAM
        if not ram.startswith(SIGNATURE, block):
            return []
        address, size, written, read = CHANNEL.unpack_from(ram, block + CHANNEL_OFFSET)
        if written == read:
            return []
        ring = bytes(ram[address - RAM : address - RAM + size])
        self._undecoded += (ring + ring)[read : read + (written - read) % size]
        struct.pack_into("<I", ram, block + READ_OFFSET, written)
        frames, end, self._undecoded = self._undecoded.rpartition(FRAME_END)
        command = ["defmt-print", "-e", str(self._image.path), "--log-format", "{s}"]
        decoded = subprocess.run(command, input=frames + end, stdout=subprocess.PIPE, check=True)
        return decoded.stdout.decode().splitlines()
