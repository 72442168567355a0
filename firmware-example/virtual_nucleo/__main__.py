"""The command line. It prints `name=value` words, and exits 0 only if every step passes."""

import argparse
import sys
from pathlib import Path

from .board import Board
from .events import CheckError, Reset
from .image import Image
from .scenario import steps


def main() -> int:
    parser = argparse.ArgumentParser(prog="virtual_nucleo")
    parser.add_argument("image", type=Path, help="the ELF file that would be flashed")
    parser.add_argument("--tunes-at-boot", action="store_true", help="it waits for no button")
    arguments = parser.parse_args()
    board = Board(Image(arguments.image))
    for step in steps(tunes_at_boot=arguments.tunes_at_boot):
        try:
            figures = step(board)
        except (CheckError, Reset) as error:
            reason = f"it was reset by {error}" if isinstance(error, Reset) else error
            state = f"at {board.clock.seconds:.1f} s and {board.heater.temperature:.1f} degrees"
            print(*board.lines, f"{step.__name__}, {state}: {reason}", sep="\n", file=sys.stderr)
            print(f"step={step.__name__} result=failed")
            return 1
        words = (f"{name}={value:.7g}" for name, value in figures.items())
        print(f"step={step.__name__}", *words, flush=True)
    print("result=ok")
    return 0


if __name__ == "__main__":
    sys.exit(main())
