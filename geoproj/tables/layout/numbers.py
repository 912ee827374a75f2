"""Numbers written as text, whose decimal mark is decided from the whole column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.errors import InputError

EMPTY, NUMBER, MISSING, TEXT = range(4)
_MISSING = r"(?i)^(\.+|…|[-–—:*?]|n/?a|n\.?d\.?|n\.a\.|nan|null|none|<na>|#n/[ad]|s/d)$"
_NUMBER = (
    r"^[-+−]?(\d[\d.,]*|[.,]\d+|\d{1,3}([ '’\x{a0}\x{202f}]\d{3})+([.,]\d+)?)([eE][-+]?\d+)? ?%?$"
)
# A workbook's own numbers carry this, so that they are never taken for text with separators.
EXACT = "e+000"
# With three decimals, one value in ten would end in a zero or be written shorter.
ENOUGH_TO_BE_THOUSANDS = 60


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def kinds_of(texts: pa.Array) -> np.ndarray:
    """EMPTY, NUMBER, MISSING or TEXT for each trimmed text."""
    kinds = np.full(len(texts), NUMBER, dtype=np.int8)
    rest = np.flatnonzero(~_matches(texts, _NUMBER))
    others = texts.take(rest)
    kinds[rest] = np.select(
        [_matches(others, "^$"), _matches(others, _MISSING)], [EMPTY, MISSING], TEXT
    )
    return kinds


@dataclass(frozen=True)
class Evidence:
    """What a column's numbers say of their decimal mark. `unsure` is one that reads both ways."""

    proofs: dict[str, str]
    unsure: str | None = None
    likely: str | None = None
    has_whole_numbers: bool = False


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def evidence_of(numbers: pa.Array) -> Evidence:
    numbers = numbers.filter(pc.invert(pc.ends_with(numbers, EXACT)))
    marked = numbers.filter(_matches(numbers, "[.,]"))
    unsure = _matches(marked, r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$")
    sure, proofs = marked.filter(~unsure), {}
    for mark, group in [(r"\.", ","), (",", r"\.")]:
        proof = rf"^[^{mark}]*{mark}\d*([eE].*| ?%)?$|^[-+−]?\d{{1,3}}({group}\d{{3}}){{2,}}$"
        if (found := np.flatnonzero(_matches(sure, proof))).size:
            proofs[mark[-1]] = sure[found[0]].as_py()
    if not unsure.any():
        return Evidence(proofs)
    doubtful = marked.filter(unsure)
    example, whole = doubtful[0].as_py(), len(marked) < len(numbers)
    mark, likely = example[-4], None
    if _matches(numbers, r"^[-+−]?\d{4,}$").any():
        likely = mark
    elif whole and (_matches(doubtful, "0$").any() or len(doubtful) >= ENOUGH_TO_BE_THOUSANDS):
        likely = _other(mark)
    return Evidence(proofs, example, likely, whole)


def decimal_mark(own: Evidence, fallback: str | None, counts: bool, where: str) -> str:
    """`fallback` is what the rest of the file suggests."""
    if len(own.proofs) == 2:
        raise InputError(
            f"{where} mixes decimal marks, as in '{own.proofs['.']}' and '{own.proofs[',']}'. "
            "Write all its numbers in one way."
        )
    if own.proofs or own.unsure is None:
        return next(iter(own.proofs), ".")
    mark = own.unsure[-4]
    if counts and own.likely == mark:
        fallback = None  # 1234 beside 1.234 people: either could be the slip
    elif own.likely:
        return own.likely
    elif counts and own.has_whole_numbers:
        return _other(mark)
    if fallback:
        return fallback
    raise InputError(
        f"{where} is ambiguous: '{own.unsure}' may be {own.unsure.replace(mark, '')} or a number "
        f"with decimals. Give --decimal '{_other(mark)}' for the first or --decimal '{mark}' for "
        "the second (decimal, under [read] in a study)."
    )


def parse(numbers: pa.Array, decimal: str, locate: Callable[[int], str]) -> np.ndarray:
    """Texts of kind NUMBER as floats. `locate` names the place of one that is malformed."""
    if decimal == "." and _matches(numbers, r"^-?\d+(\.\d+)?(e[-+]?\d{1,2}|e\+000)?$").all():
        plain = numbers
    else:
        group, point = ("\\" + mark for mark in (_other(decimal), decimal))
        plain = pc.replace_substring_regex(numbers, r"^\+|[ '’%\x{a0}\x{202f}]", "")
        plain = pc.replace_substring(plain, "−", "-")
        exact = pc.ends_with(plain, EXACT)
        form = rf"^-?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({point}\d*)?([eE][-+]?\d{{1,3}})?$"
        if (bad := ~(_matches(plain, form) | exact.to_numpy(zero_copy_only=False))).any():
            first = int(bad.argmax())
            raise InputError(
                f"{locate(first)}: '{numbers[first]}' is not a number with '{decimal}' as its "
                "decimal mark. Correct it, or set the mark with --decimal."
            )
        ungrouped = pc.replace_substring(plain, _other(decimal), "")
        plain = pc.if_else(exact, plain, pc.replace_substring(ungrouped, decimal, "."))
    try:
        return pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid as error:
        raise InputError(f"{locate(0)}: a number is malformed ({error}). Correct it.") from None
