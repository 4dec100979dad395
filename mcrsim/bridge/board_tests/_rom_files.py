"""The shipped firmware as files for an EPROM programmer, one for each 2732."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from mcrsim._errors import InputError
from mcrsim.asm import write_image
from mcrsim.boards import EPROM
from mcrsim.machine import load_roms
from mcrsim.scenario import FirmwareSection

CHIP_SIZE = 0x1000


@dataclass(frozen=True)
class RomChip:
    board: str
    address: int  # of the chip's socket; the addresses in its HEX file start at 0
    binary: str
    intel_hex: str
    sum: str  # of its bytes, modulo 10000H
    crc32: str


def write_roms(folder: Path) -> list[RomChip]:
    """Write a binary file and an Intel HEX file for each chip.

    Raises InputError if a file exists with other contents, and OSError.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder) as drafts:
        chips = list(_write_chips(Path(drafts)))
        files = sorted(Path(drafts).iterdir())
        for draft in files:
            path = folder / draft.name
            if path.exists() and not (path.is_file() and _same(path, draft)):
                raise InputError(f"{path}: holds something else; remove it, or use another folder")
        for draft in files:
            draft.replace(folder / draft.name)
    return chips


def _write_chips(folder: Path) -> Iterator[RomChip]:
    roms = load_roms(FirmwareSection())
    for board, rom in ("supervisor", roms.supervisor), ("port", roms.port):
        for address in EPROM[::CHIP_SIZE]:
            data = rom.image[address : address + CHIP_SIZE]
            binary, intel_hex = f"{board}-{address:04X}.bin", f"{board}-{address:04X}.hex"
            for name in binary, intel_hex:
                write_image(dict(enumerate(data)), folder / name)
            checksums = f"{sum(data) & 0xFFFF:04X}", f"{zlib.crc32(data):08X}"
            yield RomChip(board, address, binary, intel_hex, *checksums)


def _same(path: Path, draft: Path) -> bool:
    return path.stat().st_size == draft.stat().st_size and path.read_bytes() == draft.read_bytes()
