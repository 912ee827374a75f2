"""Numbers written as text, whose decimal mark is decided from the whole column."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.cures import Flag, offer
from geoproj.tables.options import ReadOptions

EMPTY, NUMBER, MISSING, TEXT = range(4)
_MISSING = (
    r"(?i)^(\.+|…|[-–—:*?]|n/?a|n\.?d\.?|n\.a\.|nan|null|none|<na>|#n/[ad]|s/d|\[[a-z]\]|/{1,3})$"
)
_NUMBER = (
    r"^[-+−]?(\d[\d.,]*|[.,]\d+|\d{1,3}([ '’\x{a0}\x{202f}]\d{3})+([.,]\d+)?)([eE][-+]?\d+)? ?%?$"
)
# A workbook's own numbers carry this, so that they are never taken for text with separators.
EXACT = "e+000"
# With three decimals, one value in ten would end in a zero or be written shorter.
ENOUGH_TO_BE_THOUSANDS = 60
# 1.234 or 1,234: the mark may be a decimal one, or group the thousands.
_READS_BOTH_WAYS = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"
_UNGROUPED_THOUSANDS = r"^[-+−]?\d{4,}$"
# Arrow converts these as they stand.
_PLAIN = r"^-?\d+(\.\d+)?(e[-+]?\d{1,2}|e\+000)?$"
# A plus sign, a percent sign, and the spaces or apostrophes that group thousands.
_ORNAMENTS = r"^\+|[ '’%\x{a0}\x{202f}]"


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _are_digits(texts: pa.Array) -> bool:
    """Counts most often are, and this is far quicker to ask than any pattern."""
    return bool(pc.all(pc.ascii_is_decimal(texts)).as_py())


def kinds_of(texts: pa.Array) -> np.ndarray:
    """Class each trimmed text as EMPTY, NUMBER, MISSING or TEXT."""
    kinds = np.full(len(texts), NUMBER, dtype=np.int8)
    rest = np.flatnonzero(~_matches(texts, _NUMBER))
    others = texts.take(rest)
    kinds[rest] = np.select(
        [_matches(others, "^$"), _matches(others, _MISSING)], [EMPTY, MISSING], TEXT
    )
    return kinds


@dataclass(frozen=True)
class Evidence:
    """What a column's numbers say of their decimal mark.

    `proofs` maps a mark to a number that shows it to be the decimal one, as 1,5 does for the
    comma. `unsure` is a number that reads both ways, such as 1.234, and `likely` is the decimal
    mark that the rest of the column then suggests.
    """

    proofs: dict[str, str]
    unsure: str | None = None
    likely: str | None = None
    has_whole_numbers: bool = False


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _mark_in(unsure: str) -> str:
    """Return the mark of a number such as 1.234, which always has three digits after it."""
    return unsure[-4]


def _proofs(numbers: pa.Array) -> dict[str, str]:
    """Find, for each mark, the first number that shows it to be the decimal one."""
    proofs = {}
    for mark in ".,":
        decimal = re.escape(mark)
        group = re.escape(_other(mark))
        stands_once_and_last = rf"^[^{decimal}]*{decimal}\d*([eE].*| ?%)?$"
        other_is_repeated = rf"^[-+−]?\d{{1,3}}({group}\d{{3}}){{2,}}$"
        is_proof = _matches(numbers, f"{stands_once_and_last}|{other_is_repeated}")
        if is_proof.any():
            proofs[mark] = numbers[int(is_proof.argmax())].as_py()
    return proofs


def evidence_of(numbers: pa.Array) -> Evidence:
    """Gather what one column's texts, all of kind NUMBER, say of their decimal mark."""
    if _are_digits(numbers):
        return Evidence({})
    written = numbers.filter(pc.invert(pc.ends_with(numbers, EXACT)))
    marked = written.filter(_matches(written, "[.,]"))
    is_unsure = _matches(marked, _READS_BOTH_WAYS)
    proofs = _proofs(marked.filter(~is_unsure))
    if not is_unsure.any():
        return Evidence(proofs)

    unsure = marked.filter(is_unsure)
    example = unsure[0].as_py()
    has_whole_numbers = len(marked) < len(written)
    # A program that writes 12 rather than 12.000 would also write 1.23 rather than 1.230.
    is_never_shortened = _matches(unsure, "0$").any() or len(unsure) >= ENOUGH_TO_BE_THOUSANDS
    likely = None
    if _matches(written, _UNGROUPED_THOUSANDS).any():
        likely = _mark_in(example)
    elif has_whole_numbers and is_never_shortened:
        likely = _other(_mark_in(example))
    return Evidence(proofs, example, likely, has_whole_numbers)


def decimal_mark(
    own: Evidence, fallback: str | None, counts: bool, where: str, options: ReadOptions
) -> str:
    """Decide a column's decimal mark, or refuse if it stays in doubt.

    `fallback` is the mark that the rest of the file suggests. `counts` says that the values are
    numbers of people, which seldom have decimals.
    """
    if len(own.proofs) == 2:
        raise InputError(
            Message(
                "{where} mixes decimal marks, as in '{proofs}' and '{other_proofs}'. Write all "
                "its numbers in one way.",
                where=where,
                proofs=own.proofs["."],
                other_proofs=own.proofs[","],
            )
        )
    if own.proofs or own.unsure is None:
        return next(iter(own.proofs), ".")
    mark = _mark_in(own.unsure)
    if counts and own.likely == mark:
        fallback = None  # 1234 beside 1.234 people: either could be the slip
    elif own.likely:
        return own.likely
    elif counts and own.has_whole_numbers:
        return _other(mark)
    if fallback:
        return fallback
    cures = {
        Message("If it is {number}", number=own.unsure.replace(mark, "")): [
            Flag("decimal", _other(mark))
        ],
        Message("If it has decimals"): [Flag("decimal", mark)],
    }
    raise InputError(
        Message(
            "{where} is ambiguous: '{unsure}' may be {replace} or a number with decimals. Say "
            "which is the decimal mark.{offer}",
            where=where,
            unsure=own.unsure,
            replace=own.unsure.replace(mark, ""),
            offer=offer(options, cures),
        )
    )


def _as_plain(numbers: pa.Array, decimal: str, locate: Callable[[int], str]) -> pa.Array:
    """Rewrite numbers with a decimal point and nothing between the thousands."""
    bare = pc.replace_substring_regex(numbers, _ORNAMENTS, "")
    bare = pc.replace_substring(bare, "−", "-")
    is_exact = pc.ends_with(bare, EXACT)

    whole_part = rf"(\d*|[1-9]\d{{0,2}}({re.escape(_other(decimal))}\d{{3}})+)"
    decimals = rf"({re.escape(decimal)}\d*)?"
    exponent = r"([eE][-+]?\d{1,3})?"
    is_well_formed = _matches(bare, f"^-?{whole_part}{decimals}{exponent}$")
    is_malformed = ~(is_well_formed | is_exact.to_numpy(zero_copy_only=False))
    if is_malformed.any():
        first = int(is_malformed.argmax())
        raise InputError(
            Message(
                "{locate}: '{numbers}' is not a number with '{decimal}' as its decimal mark. "
                "Correct it, or give --decimal '{other}'.",
                locate=locate(first),
                numbers=numbers[first],
                decimal=decimal,
                other=_other(decimal),
            )
        )
    ungrouped = pc.replace_substring(bare, _other(decimal), "")
    return pc.if_else(is_exact, bare, pc.replace_substring(ungrouped, decimal, "."))


def parse(numbers: pa.Array, decimal: str, locate: Callable[[int], str]) -> np.ndarray:
    """Convert texts of kind NUMBER to floats. `locate` names the place of a malformed one."""
    is_plain = _are_digits(numbers) or (decimal == "." and _matches(numbers, _PLAIN).all())
    plain = numbers if is_plain else _as_plain(numbers, decimal, locate)
    try:
        return pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid as error:
        raise InputError(
            Message(
                "{locate}: a number is malformed ({error}). Correct it.",
                locate=locate(0),
                error=error,
            )
        ) from None
