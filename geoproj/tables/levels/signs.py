"""Find the wider areas by what their labels show: markers and codes."""

import re
from collections import defaultdict

import numpy as np

from geoproj.tables.levels.figures import Figures
from geoproj.tables.levels.tree import NONE, Tree
from geoproj.tables.meaning.codes import is_number

_MARKED = re.compile(
    r"(?P<marker>[-–—>.…·•*+_][-–—>.…·•*+_ ]*)(?P<rest>[^-–—>.…·•*+_ ].*)", re.DOTALL
)
# A heading may explain its markers: "Canton (-) / District (>>)".
_LEGEND = re.compile(r"(?P<kind>\w[^/()]{0,60}?)\s*\((?P<marker>[-–—>.…·•*+_ ]+)\)")
_NUTS = re.compile(r"[A-Z]{2}[\dA-Z]{0,3}")


def without_markers(labels: list[str]) -> tuple[list[str], list[str]]:
    """Each label's marker, and the rest of it.

    >>> without_markers(["Norland", "- Coast", "....01 Aldona"])
    (['', '-', '....'], ['Norland', 'Coast', '01 Aldona'])
    """
    found = [_MARKED.fullmatch(label) for label in labels]
    # A lone dash or star may be part of a name, but a row of dots is not.
    if sum(map(bool, found)) < 2 and not any(m and m[0].startswith(("..", "…")) for m in found):
        return [""] * len(labels), labels
    markers = [match["marker"].replace(" ", "") if match else "" for match in found]
    return markers, [m["rest"] if m else label for m, label in zip(found, labels, strict=True)]


def outline(areas: np.ndarray, depths: list[int]) -> dict[int, list[int]]:
    """The parts of each area, where an area lies within the last shallower one above it."""
    parts, above = defaultdict(list), list[int]()
    for area in areas:
        while above and depths[above[-1]] >= depths[area]:
            above.pop()
        if above:
            parts[above[-1]].append(area)
        above.append(area)
    return dict(parts)


def join_by_markers(tree: Tree, markers: list[str], heading: str, figures: Figures | None) -> None:
    """An area lies within the last one above it that has a shorter marker."""
    if not any(markers):
        return
    legend = {m["marker"].replace(" ", ""): m["kind"] for m in _LEGEND.finditer(heading)}
    tree.kinds |= {at: legend[marker] for at, marker in enumerate(markers) if marker in legend}
    seen = list(dict.fromkeys(markers[area] for area in tree.order))
    rank = {marker: at for at, marker in enumerate(sorted(seen, key=len))}
    parts = outline(tree.roots(), [rank.get(marker, 0) for marker in markers])
    # A star may as well point to a footnote, and totals may follow their parts.
    if figures is None or all(
        figures.holds(whole, inside) or not figures.size[whole] for whole, inside in parts.items()
    ):
        for whole, inside in parts.items():
            tree.join(whole, inside)


def shorter_codes(codes: list[str], used: np.ndarray) -> np.ndarray:
    """Flags the codes that are of larger areas by their form: 39 beside 39075, ES beside ES13."""
    present = [code for code, is_used in zip(codes, used, strict=True) if is_used]
    lengths = {len(code) for code in present if is_number(code)}
    if len(lengths) > 1 and max(lengths) >= 4 and max(lengths) - 1 not in lengths:
        longest = max(lengths)
        return used & np.array([is_number(code) and len(code) < longest for code in codes])
    nuts = [code for code in present if _NUTS.fullmatch(code)]
    starts = {code[:end] for code in nuts for end in range(2, len(code))}
    is_nuts = any(len(code) == 2 and code in starts for code in nuts)
    return used & np.array([is_nuts and code in starts for code in codes])


def join_by_prefixes(tree: Tree, codes: list[str], figures: Figures | None) -> None:
    """An area lies within the one whose code begins its own, unless they are serial numbers."""
    sharing = defaultdict(list)
    for area in tree.order[~tree.aside[tree.order]]:
        sharing[codes[area]].append(area)
    area_of = {code: areas[-1] for code, areas in sharing.items()}
    lengths = sorted({len(code) for code in area_of}, reverse=True)
    shorter = shorter_codes(codes, tree.used)
    parts = defaultdict(list)
    for area in tree.roots():
        code = codes[area]
        starts = (code[:length] for length in lengths if 0 < length < len(code))
        start = next((start for start in starts if start in area_of), None)
        if start and not tree.wide[area_of[start]] and code.isalnum() and code.upper() == code:
            parts[area_of[start]].append(area)
    # A region and a province may share a code. The parts belong to the one nearest their sum.
    for whole in [whole for whole in parts if len(sharing[codes[whole]]) > 1]:
        if figures:
            inside, sharers = parts.pop(whole), sharing[codes[whole]]
            gaps = np.abs(figures.size[sharers] - figures.size[inside].sum())
            parts[sharers[gaps.argmin()]] = inside
    exact = {whole for whole in parts if figures and figures.adds_up(whole, parts[whole])}
    is_proved = 2 * len(exact) > len(parts) and (
        len(exact) > 1 or all(_is_telling(codes, whole, parts[whole]) for whole in exact)
    )
    is_extract = all(
        _is_telling(codes, whole, inside) and (figures is None or figures.holds(whole, inside))
        for whole, inside in parts.items()
    )
    for whole, inside in parts.items():
        if shorter[whole] or is_proved or is_extract:
            tree.join(whole, inside)
            if _NUTS.fullmatch(codes[whole]) and all(_NUTS.fullmatch(codes[at]) for at in inside):
                tree.kinds |= {at: f"NUTS {len(codes[at]) - 2}" for at in [whole, *inside]}
    undivided = shorter & ~tree.wide
    tree.wide |= undivided
    if figures and is_proved and undivided.any():
        tree.wide[_city_states(tree, np.flatnonzero(undivided), len(exact), figures)] = False


def _city_states(tree: Tree, undivided: np.ndarray, divided: int, figures: Figures) -> np.ndarray:
    """The short codes with no parts that are areas in their own right, as a capital may be."""
    finest = np.flatnonzero(tree.finest & (tree.parent != NONE))
    totals = [area for area in tree.order if figures.holds(area, finest)]
    states = np.setdiff1d(undivided, totals)
    if totals:
        are_needed = any(figures.adds_up(total, np.r_[finest, states]) for total in totals)
    else:
        are_needed = divided >= 3 * len(states)
    return states if are_needed else states[:0]


def _is_telling(codes: list[str], whole: int, parts: list[int]) -> bool:
    """Whether codes are unlike serial numbers, where 1 begins 10 and 12 by accident."""
    code, longer = codes[whole], [codes[at] for at in parts]
    if not any(map(str.isdigit, "".join(longer))):
        return False
    if all(map(_NUTS.fullmatch, [code, *longer])):
        # AB1 beside AB10 may be the first and the tenth, if there is an AB9 too.
        return len(code) != 3 or f"{code[:2]}9" not in codes
    return len(code) > 1 and all(len(other) > len(code) + 1 for other in longer)


def join_by_zeros(tree: Tree, codes: list[str], figures: Figures) -> None:
    """39000 holds 39001 and 39002, if the figures of most such codes bear it out."""
    numbered = [area for area in tree.order if is_number(codes[area])]
    for zeros in range(2, max((len(codes[area]) for area in numbered), default=0)):
        wholes = {codes[area]: area for area in numbered if codes[area].endswith("0" * zeros)}
        if not wholes:
            return
        parts = defaultdict(list)
        for area in numbered:
            whole = wholes.get(codes[area][:-zeros] + "0" * zeros, area)
            if whole != area and tree.parent[area] == NONE and not tree.wide[whole]:
                parts[whole].append(area)
        exact = [whole for whole in parts if figures.adds_up(whole, parts[whole])]
        is_proved = 2 * len(exact) > len(parts) and any(len(parts[whole]) > 1 for whole in exact)
        held = [whole for whole in parts if figures.holds(whole, parts[whole])]
        is_extract = zeros >= 3 and len(held) == len(parts) == len(wholes) > 1
        if is_proved or is_extract:
            for whole in held:
                tree.join(whole, parts[whole])
