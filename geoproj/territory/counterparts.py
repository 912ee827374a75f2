"""Find, from the counts alone, where a new area's people came from or an old one's went."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import pandas as pd

# The areas that may have given land to an area, or taken its land.
Neighbours = Callable[[str], Iterable[str]]

# Areas that end and areas that begin are the same if their sizes differ by less than this share.
SAME_SIZE = 0.1
# The next best set of areas must miss by more than this share, and this many times the best.
RIVAL_MISFIT = 0.03
RIVAL_FACTOR = 3
# So many areas may merge into one. Among many candidates some set fits by chance, so fewer may.
MOST_MERGED = 4
MOST_MERGED_AMONG_MANY = 2
MANY_CANDIDATES = 15
# A neighbour's jump is plain if it is between these multiples of the area's size, and this many
# standard deviations beyond its own noise.
PLAIN_RANGE = (0.6, 1.6)
PLAIN_SCORE = 2.5
# Every set of the areas beside a neighbour is tried, so their number is limited.
MOST_BESIDE = 8
# With more neighbours than this, some move the suspected way by chance.
FEW_NEIGHBOURS = 12


def take_successors(
    founded: dict[str, float], ended: dict[str, float], neighbours: Neighbours
) -> list[tuple[str, str]]:
    """Pair (old, new) areas where some end as others of the same total size begin.

    `founded` and `ended` hold sizes by code. The areas that are paired are taken out of them.
    """
    mergers = _take_parts(founded, ended, neighbours)
    splits = _take_parts(ended, founded, neighbours)
    return [(part, whole) for whole, part in mergers] + splits


def _take_parts(
    wholes: dict[str, float], parts: dict[str, float], neighbours: Neighbours
) -> list[tuple[str, str]]:
    pairs = []
    for whole, size in list(wholes.items()):
        near = set(neighbours(whole))
        candidates = {
            part: people
            for part, people in parts.items()
            if part in near or whole in set(neighbours(part))
        }
        for part in _only_set_of_size(candidates, size):
            pairs.append((whole, part))
            wholes.pop(whole, None)
            del parts[part]
    return pairs


def _only_set_of_size(candidates: dict[str, float], size: float) -> tuple[str, ...]:
    """Return the candidates that add up to this size, unless another set does nearly as well."""
    if not size or not candidates:
        return ()
    most = MOST_MERGED if len(candidates) < MANY_CANDIDATES else MOST_MERGED_AMONG_MANY
    ranked = sorted(
        (abs(sum(candidates[code] for code in codes) / size - 1), codes)
        for codes in _subsets(list(candidates), most)
    )
    misfit, best = ranked[0]
    has_rival = len(ranked) > 1 and ranked[1][0] <= max(RIVAL_MISFIT, RIVAL_FACTOR * misfit)
    return best if misfit < SAME_SIZE and not has_rival else ()


def take_partners(
    sizes: dict[str, float], jumps: pd.DataFrame, neighbours: Neighbours
) -> list[tuple[str, str]]:
    """Pair (partner, area) where one neighbour's jump alone accounts for the area, or for several.

    `jumps` has each lasting area's `change`, its `excess` over the usual and the `score` of that.
    The areas that are paired are taken out of `sizes`.
    """
    near = {code: set(neighbours(code)) for code in sizes}
    claimants: dict[str, list[str]] = {code: [] for code in sizes}
    plain_jumps = jumps.loc[jumps["score"] > PLAIN_SCORE, ["excess", "change"]]
    for partner, excess, change in plain_jumps.itertuples():
        beside = [code for code in sizes if partner in near[code]][:MOST_BESIDE]
        # What the partner would have done anyway is uncertain, so its whole change may fit instead.
        for code in _accounted_for(beside, sizes, (excess, change)):
            claimants[code].append(str(partner))
    pairs = [(partners[0], code) for code, partners in claimants.items() if len(partners) == 1]
    for _, code in pairs:
        del sizes[code]
    return pairs


def _accounted_for(
    beside: list[str], sizes: dict[str, float], jumps: Sequence[float]
) -> tuple[str, ...]:
    """Return the largest set of areas that one of the jumps fits, and of those the closest."""
    fits = []
    for codes in _subsets(beside, len(beside)):
        people = max(sum(sizes[code] for code in codes), 1)
        for jump in jumps:
            if PLAIN_RANGE[0] < jump / people < PLAIN_RANGE[1]:
                fits.append((codes, abs(jump / people - 1)))
    if not fits:
        return ()
    best, _ = min(fits, key=lambda fit: (-len(fit[0]), fit[1]))
    return best


def suspects(jumps: pd.DataFrame, code: str, size: float, neighbours: Neighbours) -> list[str]:
    """List the neighbours whose jump could hold a tenth or more of an unexplained area."""
    near = jumps[jumps.index.isin(list(neighbours(code)))]
    least_score = 0 if len(near) <= FEW_NEIGHBOURS else PLAIN_SCORE
    return list(near.index[(near["excess"] > size / 10) & (near["score"] > least_score)])


def _subsets(codes: list[str], most: int) -> list[tuple[str, ...]]:
    return [subset for size in range(1, most + 1) for subset in combinations(codes, size)]
