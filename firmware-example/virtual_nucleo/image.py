"""An ELF file, as a debug probe would flash it."""

from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from .chip import flash
from .events import CheckError, require


class Image:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.program = b""
        with path.open("rb") as file:
            elf = ELFFile(file)
            loaded = [each for each in elf.iter_segments("PT_LOAD") if each["p_filesz"]]
            for segment in sorted(loaded, key=lambda each: int(each["p_paddr"])):
                offset = segment["p_paddr"] - flash.BASE
                require(len(self.program) <= offset < flash.SIZE, "the image is not for this chip")
                self.program = self.program.ljust(offset, flash.ERASED) + segment.data()
            table = elf.get_section_by_name(".symtab")
            found = isinstance(table, SymbolTableSection) and table.get_symbol_by_name(
                "_SEGGER_RTT"
            )
            if not found:
                raise CheckError("the image has no RTT log")
            self.rtt_address: int = found[0]["st_value"]
