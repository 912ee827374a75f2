"""GeoDa's weights files: GAL (lists of neighbours) and GWT (weighted links).

libpysal's readers turn codes into numbers or lose the islands of a GWT file, so these are ours.
"""

from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, OutputError, counted, listing
from geoproj.files import whole_file
from geoproj.files.checks import unreadable
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.alignment import as_codes, codes_of
from geoproj.spatial.weights.core import Weights
from geoproj.spatial.weights.foreign import Origin, distances_note
from geoproj.spatial.weights.matching import as_weights

Lines = list[tuple[int, list[str]]]


def read_weights(
    path: str | Path, codes: Iterable[object] | None = None, *, neighbours_only: bool = False
) -> Weights:
    """Read weights from a GeoDa file.

    The values in a GWT file are taken for weights, but GeoDa writes distances there. That gets a
    warning once the weights meet the map.

    Parameters
    ----------
    path : str or Path
        A .gal or .gwt file.
    codes : GeoDataFrame or iterable, optional
        Your map, or its codes. They name the islands, which GeoDa's GWT leaves out, and restore the
        leading zeros that GeoDa drops from numeric identifiers.
    neighbours_only : bool
        Whether to ignore the values, and weigh all of an area's neighbours alike.

    Returns
    -------
    Weights
        The row-standardised weights.

    Examples
    --------
    >>> import tempfile
    >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_weights(line, f"{folder}/line.gal")
    ...     read_weights(f"{folder}/line.gal").neighbours["b"]
    ['a', 'c']
    """
    path = Path(path)
    frame = codes if isinstance(codes, pd.DataFrame) else None
    known = None
    if frame is not None:
        known = codes_of(frame).unique()
    elif codes is not None:
        known = as_codes(pd.Index(list(codes)))
    declared, found, links = _parsed(path, known)
    areas = found if known is None else known
    if len(areas) != declared:
        raise _miscounted(path, declared, len(areas))
    weights = _weights(path, links, areas, neighbours_only)
    return as_weights(weights, frame) if isinstance(frame, gpd.GeoDataFrame) else weights


def read_for_areas(
    path: Path, codes: pd.Index, shapes: gpd.GeoSeries | None, neighbours_only: bool, notes: Notes
) -> Weights:
    """The links among these areas, from a file that may cover more."""
    declared, found, links = _parsed(path, codes)
    unlisted = codes.difference(found)
    is_gwt = path.suffix.lower() == ".gwt"
    if len(found) > declared or (len(found) < declared and not is_gwt):
        raise _miscounted(path, declared, len(found))
    if len(unlisted) > declared - len(found) or len(unlisted) == len(codes):
        raise InputError(
            Message(
                "{path}: it lacks {areas}: {unlisted}. Its codes look like {found}. Check that it "
                "was made for this map.",
                path=path,
                areas=counted(len(unlisted), "area", "areas"),
                unlisted=listing(unlisted),
                found=listing(found[:3]),
            )
        )
    weights = _weights(path, links, found.append(unlisted), neighbours_only)
    if is_gwt and (islands := codes.intersection(weights.islands).tolist()):
        notes.add(
            "islands_in_weights",
            Message(
                "{name} gives no neighbours for {areas}: {islands}. Unless they are islands, "
                "check that the file is whole.",
                name=path.name,
                areas=counted(len(islands), "area", "areas"),
                islands=listing(islands, 15),
            ),
            islands,
        )
    if shapes is not None and (
        note := distances_note(weights.raw, weights.codes, shapes, path.name)
    ):
        notes.extend([note])
    return Weights(weights.codes, weights.raw).subset(codes)


def _parsed(path: Path, known: pd.Index | None) -> tuple[int, pd.Index, pd.DataFrame]:
    """The number of areas declared, the areas listed and their links, spelled as in `known`."""
    if path.suffix.lower() not in (".gal", ".gwt"):
        raise InputError(
            Message("{path}: expected a weights file that ends in .gal or .gwt.", path=path)
        )
    lines = _lines(path)
    header = lines[0][1] if lines else [""]
    declared = header[0] if len(header) == 1 else header[1]
    if not declared.isdecimal():
        raise InputError(
            Message(
                "{path}, line 1: expected the number of areas, as in '0 102 map code'.", path=path
            )
        )
    parse = _gal if path.suffix.lower() == ".gal" else _gwt
    found, links = parse(path, lines[1:])
    if known is not None:
        full = {code.lstrip("0"): code for code in known} | {code: code for code in known}

        def in_full(codes: Iterable[str]) -> list[str]:
            return [full.get(code, full.get(code.lstrip("0"), code)) for code in codes]

        links = links.assign(code=in_full(links["code"]), neighbour=in_full(links["neighbour"]))
        found = in_full(found)
    return int(declared), pd.Index(found, dtype=str).unique(), links


def _miscounted(path: Path, declared: int, found: int) -> InputError:
    return InputError(
        Message(
            "{path}: line 1 declares {declared} areas, but there are {found}. Check that the file "
            "is whole and made for this map; for GWT with islands, pass the map's codes.",
            path=path,
            declared=declared,
            found=found,
        )
    )


def _weights(path: Path, links: pd.DataFrame, areas: pd.Index, neighbours_only: bool) -> Weights:
    links = links.drop_duplicates(["code", "neighbour"])
    if neighbours_only:
        links = links[["code", "neighbour"]]
    try:
        found = Weights.from_links(links, areas)
    except InputError as error:
        raise InputError(Message("{path}: {error}", path=path, error=error)) from None
    origin = Origin(path.name) if "weight" in links else None
    return Weights(found.codes, found.raw, order=found.order, origin=origin)


def _lines(path: Path) -> Lines:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(unreadable(path, error)) from None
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
                Message(
                    "{path}, line {number}: expected a new code and its number of neighbours, got "
                    "'{fields}'. Save the file again from GeoDa.",
                    path=path,
                    number=number,
                    fields=" ".join(fields),
                )
            )
        count = int(fields[1])
        others = next(remaining, (number, []))[1] if count else []
        if len(others) != count:
            raise InputError(
                Message(
                    "{path}, line {number}: {first_field} should have {count} neighbours on the "
                    "next line, which has {other_count}. Correct the count or the list.",
                    path=path,
                    number=number,
                    first_field=fields[0],
                    count=count,
                    other_count=len(others),
                )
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
                Message(
                    "{path}, line {number}: expected two codes and a weight, got '{fields}'. "
                    "Correct the line.",
                    path=path,
                    number=number,
                    fields=" ".join(fields),
                )
            ) from None
    table = pd.DataFrame(links, columns=["code", "neighbour", "weight"])
    return list(dict.fromkeys([*table["code"], *table["neighbour"]])), table


def write_weights(weights: Weights, path: str | Path) -> None:
    """Write weights to a GeoDa file.

    The areas keep the order of their frame. In GWT, an island has a link to itself of weight 0.

    Parameters
    ----------
    weights : Weights
        The weights to write.
    path : str or Path
        A .gal file holds the neighbours alone, and a .gwt file the raw weights too.

    Examples
    --------
    >>> import tempfile
    >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_weights(line, f"{folder}/line.gal")
    ...     read_weights(f"{folder}/line.gal").neighbours["b"]
    ['a', 'c']
    """
    path = Path(path)
    if spaced := [code for code in weights.codes if len(code.split()) != 1]:
        raise OutputError(
            Message(
                "{path}: GeoDa's files cannot hold codes with spaces: {spaced}.",
                path=path,
                spaced=listing(spaced),
            )
        )
    lines = [f"0 {weights.n} {'_'.join(path.stem.split())} code"]
    if path.suffix.lower() == ".gal":
        neighbours = weights.neighbours
        for code in weights.order:
            lines += [f"{code} {len(neighbours[code])}", " ".join(neighbours[code])]
    elif path.suffix.lower() == ".gwt":
        links = list(weights.unstandardised().to_frame().itertuples(index=False, name=None))
        links += [(island, island, 0.0) for island in weights.islands]
        place = {code: position for position, code in enumerate(weights.order)}
        links.sort(key=lambda link: place[link[0]])
        lines += [f"{code} {neighbour} {weight!r}" for code, neighbour, weight in links]
    else:
        raise OutputError(Message("{path}: expected a name that ends in .gal or .gwt.", path=path))
    with whole_file(path) as file:
        file.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
