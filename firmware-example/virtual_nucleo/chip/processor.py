"""The Cortex-M4F and its memories, on Unicorn, which runs instructions but takes no interrupts."""

import ctypes
from collections.abc import Callable
from random import Random

from unicorn import arm_const as arm
from unicorn import unicorn_const as const
from unicorn.unicorn_py3.unicorn import Uc, UcContext, UcError

from ..events import CheckError, PowerCut
from . import adc, flash

RAM, RAM_SIZE = 0x2000_0000, 128 * 1024
SYSTEM_MEMORY, SYSTEM_MEMORY_SIZE = 0x1FFF_0000, 0x8000
FLASH_KIB_WORD, REFERENCE_CALIBRATION_WORD = 0x1FFF_7A22, 0x1FFF_7A2A
# Handlers return here, where no image has code.
HANDLER_RETURN = SYSTEM_MEMORY
# What the hardware stacks for an exception, with the floating-point registers.
FRAME_BYTES = 104
THUMB = 1
WFE = b"\x20\xbf"


class Processor:
    def __init__(self, cells: flash.Cells, program: Callable[[int, int, int], None]) -> None:
        """`program` takes the address, size and value of each store to flash, and may refuse it."""
        self._cells, self._program = cells, program
        # RAM does not wake up as zeros.
        self.ram = bytearray(Random(0).randbytes(RAM_SIZE))
        self.engine = Uc(const.UC_ARCH_ARM, const.UC_MODE_THUMB, arm.UC_CPU_ARM_CORTEX_M4)
        code = const.UC_PROT_READ | const.UC_PROT_EXEC
        self._share(flash.BASE, cells.data, code)
        self._share(RAM, self.ram, const.UC_PROT_READ | const.UC_PROT_WRITE)
        self.engine.hook_add(const.UC_HOOK_MEM_WRITE_PROT, self._on_protected_write)
        self.engine.mem_map(SYSTEM_MEMORY, SYSTEM_MEMORY_SIZE, code)
        for address, value in (
            (FLASH_KIB_WORD, flash.SIZE // 1024),
            (REFERENCE_CALIBRATION_WORD, adc.counts(adc.REFERENCE_VOLTS)),
        ):
            self.engine.mem_write(address, value.to_bytes(2, "little"))
        self.engine.reg_write(arm.UC_ARM_REG_SP, self._vector(0))
        self._next = self._vector(1)
        self._interrupted: tuple[UcContext, int] | None = None
        self._write_stopped_by: Exception | None = None
        self._ram_at_last_wait = bytearray()
        self.is_idle = False

    def _share(self, address: int, memory: bytearray, access: int) -> None:
        pointer = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        self.engine.mem_map_ptr(address, len(memory), access, pointer)

    def _on_protected_write(
        self, _engine: Uc, _access: int, address: int, size: int, value: int, _data: None
    ) -> bool:
        try:
            self._program(address, size, value)
        except (CheckError, PowerCut) as event:
            # Unicorn would report it as a plain fault.
            self._write_stopped_by = event
            return False
        return True

    def _vector(self, number: int) -> int:
        return int.from_bytes(self._cells.data[4 * number : 4 * number + 4], "little")

    def _register(self, name: int) -> int:
        value: int = self.engine.reg_read(name)
        return value

    def note_wait(self) -> None:
        """The main loop has come round. If that changed nothing in RAM, it is waiting."""
        self.is_idle = self.ram == self._ram_at_last_wait
        if not self.is_idle:
            self._ram_at_last_wait = self.ram.copy()

    def wake(self) -> None:
        self.is_idle, self._ram_at_last_wait = False, bytearray()

    @property
    def is_in_handler(self) -> bool:
        return self._interrupted is not None

    def accepts(self, priority: int) -> bool:
        """One handler does not interrupt another here: the more urgent waits for its end."""
        if self.is_in_handler or self._register(arm.UC_ARM_REG_PRIMASK):
            return False
        ceiling = self._register(arm.UC_ARM_REG_BASEPRI)
        return not ceiling or priority < ceiling

    def enter(self, exception: int) -> None:
        self._interrupted = (self.engine.context_save(), self._next)
        stack = self._register(arm.UC_ARM_REG_SP)
        self.engine.reg_write(arm.UC_ARM_REG_SP, stack - FRAME_BYTES & ~7)
        self.engine.reg_write(arm.UC_ARM_REG_LR, HANDLER_RETURN | THUMB)
        self._next = self._vector(exception)
        self.wake()

    def run(self, instructions: int) -> bool:
        """Returns whether it ran them all. It stops sooner at a WFE, or at a handler's end."""
        try:
            self.engine.emu_start(self._next | THUMB, HANDLER_RETURN, count=instructions)
        except UcError as error:
            if self._write_stopped_by:
                raise self._write_stopped_by from None
            self._next = self._register(arm.UC_ARM_REG_PC)
            # Unicorn steps over a WFE, and then calls it invalid.
            end = self._next - flash.BASE
            if error.errno != const.UC_ERR_INSN_INVALID or self._cells.data[end - 2 : end] != WFE:
                raise CheckError(f"a fault at {self._next:#x}: {error}") from None
            self.note_wait()
            return False
        self._next = self._register(arm.UC_ARM_REG_PC)
        if self._interrupted and self._next == HANDLER_RETURN:
            (context, self._next), self._interrupted = self._interrupted, None
            self.engine.context_restore(context)
            return False
        return True
