"""How large an input may be. All Spain by single age for 30 years is about 75 million cells."""

from geoproj.errors import InputError
from geoproj.messages import Message

MOST_BYTES = 16 * 2**30
MOST_CELLS = 250_000_000
# As many as a spreadsheet holds, and twice the municipalities of Spain.
MOST_COLUMNS = 16_384
MOST_DIMENSIONS = 32
MOST_JSON_DEPTH = 64
MOST_ARCHIVE_DEPTH = 3
MOST_ARCHIVE_MEMBERS = 2_000
MOST_SHEET_CELLS = 30_000_000
# Real tables shrink up to about 50 times. Past the allowance, more than this is a bomb.
MOST_COMPRESSION, UNPACKED_ALLOWANCE = 200, 256 * 2**20


def require_within(source: str, amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            Message(
                "{source}: it has more than the limit of {limit:,} {unit}. Check that it is the "
                "right file, or export a smaller part of the table.",
                source=source,
                limit=limit,
                unit=unit,
            )
        )
