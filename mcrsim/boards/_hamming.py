"""Hamming memory: five check bits for each byte of RAM correct one wrong bit and detect two.

R. W. Hamming, "Error Detecting and Error Correcting Codes", 1950.
"""

from mcrsim.boards._checked_ram import checked_ram
from mcrsim.boards._kind import ChipRow, fails_at

# The places of D0 to D7 in Hamming's word of twelve bits. A place's binary digits name the check
# bits that cover it.
_PLACES = (3, 5, 6, 7, 9, 10, 11, 12)
# The fifth check bit is the parity of that whole word, so it covers a data bit exactly when an
# even number of the other four do.
_COLUMNS = [place | (0 if place.bit_count() % 2 else 0b10000) for place in _PLACES]

HAMMING = checked_ram(
    "hamming",
    columns=_COLUMNS,
    inverted=0,
    corrects=True,
    status="bit 0 is set by an error that was corrected, and bit 1 by one that was not",
    chips=(
        ChipRow("74LS138", 2, fails_at("corrector")),  # they decode the syndrome
        ChipRow("74LS86", 2, fails_at("corrector"), rated_as="74LS32"),
        ChipRow("74LS245", 1, fails_at("corrector")),
    ),
)
