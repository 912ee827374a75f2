"""GeoDa's weights files: GAL (lists of neighbours) and GWT (weighted links).

libpysal's readers turn codes into numbers or lose the islands of a GWT file, so these are ours.
"""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from geoproj.errors import InputError, OutputError, listing
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights import Weights

Lines = list[tuple[int, list[str]]]


def read_weights(path: str | Path, codes: Iterable[object] | None = None) -> Weights:
    """Read a .gal or .gwt file. The weights are row-standardised.

    `codes` are those of your map. They name the islands, which GWT leaves out, and restore the
    leading zeros that GeoDa drops from numeric identifiers.
    """
    path = Path(path)
    if path.suffix.lower() not in (".gal", ".gwt"):
        raise InputError(f"{path}: expected a weights file that ends in .gal or .gwt.")
    lines = _lines(path)
    header = lines[0][1] if lines else [""]
    declared = header[0] if len(header) == 1 else header[1]
    if not declared.isdecimal():
        raise InputError(f"{path}, line 1: expected the number of areas, as in '0 102 map code'.")
    found, links = (_gal if path.suffix.lower() == ".gal" else _gwt)(path, lines[1:])
    if codes is not None:
        known = as_codes(pd.Index(list(codes)))
        full = {code.lstrip("0"): code for code in known} | {code: code for code in known}
        for end in ("code", "neighbour"):
            links[end] = [full.get(code, full.get(code.lstrip("0"), code)) for code in links[end]]
        found = known.tolist()
    if len(found) != int(declared):
        raise InputError(
            f"{path}: line 1 declares {declared} areas, but there are {len(found)}. Check that "
            "the file is whole and made for this map; for GWT with islands, pass the map's codes."
        )
    try:
        return Weights.from_links(links.drop_duplicates(["code", "neighbour"]), found)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lines(path: Path) -> Lines:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return [(at, line.split()) for at, line in enumerate(text.splitlines(), 1) if line.strip()]


def _gal(path: Path, lines: Lines) -> tuple[list[str], pd.DataFrame]:
    neighbours: dict[str, list[str]] = {}
    remaining = iter(lines)
    for number, fields in remaining:
        if len(fields) != 2 or not fields[1].isdecimal() or fields[0] in neighbours:
            raise InputError(
                f"{path}, line {number}: expected a new code and its number of neighbours, "
                f"got '{' '.join(fields)}'. Save the file again from GeoDa."
            )
        count = int(fields[1])
        others = next(remaining, (number, []))[1] if count else []
        if len(others) != count:
            raise InputError(
                f"{path}, line {number}: {fields[0]} should have {count} neighbours on the next "
                f"line, which has {len(others)}. Correct the count or the list."
            )
        neighbours[fields[0]] = others
    links = [(code, other) for code, others in neighbours.items() for other in others]
    return list(neighbours), pd.DataFrame(links, columns=["code", "neighbour"])


def _gwt(path: Path, lines: Lines) -> tuple[list[str], pd.DataFrame]:
    links = []
    for number, fields in lines:
        try:
            code, neighbour, weight = fields
            links.append((code, neighbour, float(weight.replace(",", "."))))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: expected two codes and a weight, got "
                f"'{' '.join(fields)}'. Correct the line."
            ) from None
    table = pd.DataFrame(links, columns=["code", "neighbour", "weight"])
    return sorted({*table["code"], *table["neighbour"]}), table


def write_weights(weights: Weights, path: str | Path) -> None:
    """Write a .gal file (neighbours alone) or a .gwt file (with the raw weights)."""
    path = Path(path)
    if spaced := [code for code in weights.codes if len(code.split()) != 1]:
        raise OutputError(
            f"{path}: GeoDa's files cannot hold codes with spaces: {listing(spaced)}."
        )
    lines = [f"0 {weights.n} {'_'.join(path.stem.split())} code"]
    if path.suffix.lower() == ".gal":
        for code, others in weights.neighbours.items():
            lines += [f"{code} {len(others)}", " ".join(others)]
    elif path.suffix.lower() == ".gwt":
        links = weights.unstandardised().to_frame().itertuples(index=False)
        lines += [f"{code} {neighbour} {weight!r}" for code, neighbour, weight in links]
    else:
        raise OutputError(f"{path}: expected a name that ends in .gal or .gwt.")
    try:
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror}).") from None
