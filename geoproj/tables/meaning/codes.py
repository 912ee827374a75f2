"""Area codes as they should be: with their leading zeros, and without INE's check digit."""

import re
from collections.abc import Sequence

# INE weighs the five digits with these three permutations in turn.
_CHECK_WEIGHTS = ("0246813579", "0382741596", "0123456789")
_AS_NUMBER = re.compile(r"'?(\d+)(?:\.0+)?")
# A spreadsheet may group a code's digits as it does any number's.
_GROUPED = re.compile(r"(\d\d?)[.,\s](\d{3})")
_HYPHENED = re.compile(r"(\d{5})-(\d)")
_NATCODE = re.compile(r"(?:ES\.IGN\.\w+\.)?34\d{4}(\d{5})")


def check_digit(code: str) -> str:
    """
    >>> check_digit("28079")
    '6'
    """
    total = sum(int(_CHECK_WEIGHTS[place % 3][int(digit)]) for place, digit in enumerate(code))
    return str(-total % 10)


def is_number(code: str) -> bool:
    return code.isascii() and code.isdigit()


def standard_codes(codes: Sequence[str]) -> list[str]:
    """Decided for all codes together, since one alone may be complete or not.

    >>> standard_codes(["1001", "39075"]), standard_codes(["280796", "80193", "250024"])
    (['01001', '39075'], ['28079', '08019', '25002'])
    """
    plain = [code.strip() for code in codes]
    for form in (_AS_NUMBER, _GROUPED, _NATCODE, _HYPHENED):
        plain = ["".join(m.groups()) if (m := form.fullmatch(code)) else code for code in plain]
    # Short codes, or ones of every length, are serial numbers that never had zeros.
    lengths = {len(code) for code in plain if is_number(code)}
    longest = max(lengths, default=0)
    if longest < 4 or {longest - 2, longest - 3} <= lengths:
        return plain
    plain = [
        code.zfill(longest) if is_number(code) and len(code) == longest - 1 else code
        for code in plain
    ]
    six = {code for code in plain if is_number(code) and len(code) == 6}
    checked = {code for code in six if check_digit(code[:5]) == code[5] and code[:2] <= "54"}
    if len(six) > 1 and len(checked) >= 0.8 * len(six):
        return [code[:5] if code in six else code for code in plain]
    return plain


def loose_code(code: str) -> str:
    """A key under which the same code matches with or without its zeros."""
    return (code.lstrip("0") or "0") if is_number(code) else code.casefold()
