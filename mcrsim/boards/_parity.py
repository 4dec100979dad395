"""Parity memory: a ninth bit for each byte of RAM, which detects any odd number of wrong bits."""

from mcrsim.boards._checked_ram import checked_ram

PARITY = checked_ram(
    "parity",
    columns=[1] * 8,
    inverted=1,  # odd parity, so that a word of nine zeros is an error
    corrects=False,
    status="bit 1 is set by a parity error",
    chips=(),
)
