"""Round to whole persons from the top down, so that every sheet agrees with every other.

The territory's total is shared among the parents, and each parent's among its areas. An area's
total is then shared between the sexes, each sex among the broad ages, and each of those among its
age groups. Figures that are already whole, as counts and the results of `--round` are, do not move.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.scaling import whole_persons
from geoproj.evaluate.intervals import BROAD_AGES
from geoproj.present.exports.publication.record import Places
from geoproj.present.findings import Findings

GROUP_WIDTH = 5
ROWS_AT_ONCE = 1_000_000


def largest_remainders(exact: np.ndarray, total: float) -> np.ndarray:
    """Round down, and give what is left of the total to the largest fractions.

    >>> largest_remainders(np.array([1.4, 1.3, -0.7]), 2).tolist()
    [2.0, 1.0, -1.0]
    """
    whole = np.floor(exact)
    by_fraction = np.argsort(whole - exact, kind="stable")
    whole[by_fraction[: round(total - whole.sum())]] += 1
    return whole


def whole_totals(exact: np.ndarray, places: Places) -> np.ndarray:
    """Round figures by (area, year). No area or sum of them moves by a whole person."""
    whole = np.empty_like(exact)
    for year, of_areas in enumerate(np.nan_to_num(exact).T):
        of_parents = np.array([of_areas[members].sum() for members in places.parents.values()])
        totals = largest_remainders(of_parents, np.rint(of_parents.sum()))
        for members, total in zip(places.parents.values(), totals, strict=True):
            whole[members, year] = largest_remainders(of_areas[members], total)
    return np.where(np.isnan(exact), np.nan, whole)


def whole_parts(exact: np.ndarray, totals: np.ndarray, places: Places) -> np.ndarray:
    """Share whole totals by (area, year) in proportion to the parts by (area, year, part)."""
    if exact.shape[-1] == 1:
        return totals[..., np.newaxis]
    # Where the parts are all nil, any person that rounding gave follows the whole territory.
    everywhere = exact.sum(axis=0, keepdims=True)
    weights = np.where(exact.sum(axis=-1, keepdims=True) > 0, exact, everywhere)
    scaled = weights * ratio(totals, weights.sum(axis=-1))[..., np.newaxis]
    whole = np.empty_like(scaled)
    for members in places.parents.values():
        for year in range(exact.shape[1]):
            whole[members, year] = whole_persons(scaled[members, year])
    return whole


def gathered(
    findings: Findings, name: str, places: Places, labels: dict[str, Sequence[object]]
) -> np.ndarray:
    """Add a table's figures up by area, year and these labels. Ages are given as lower bounds."""
    axes = {"code": places.codes, "year": places.years}
    axes |= {key: pd.Index(values) for key, values in labels.items()}
    shape = tuple(map(len, axes.values()))
    sums = np.zeros(np.prod(shape))
    for piece in findings.pieces(name, None):
        for batch in piece.to_batches(ROWS_AT_ONCE):
            rows = batch.to_pandas()
            positions = [
                axis.searchsorted(rows[key], side="right") - 1
                if key == "age"
                else axis.get_indexer(rows[key])
                for key, axis in axes.items()
            ]
            np.add.at(sums, np.ravel_multi_index(positions, shape), rows[name].to_numpy())
    return sums.reshape(shape)


@dataclass(frozen=True)
class People:
    """The population in whole persons.

    `cells` is by (area, year, sex, age group) and `by_group` by (area, year, group). A dimension
    that the result lacks has no labels, and a length of one.
    """

    sexes: list[str]
    ages: list[int]
    groups: list[str]
    cells: np.ndarray
    by_group: np.ndarray

    @classmethod
    def of(cls, findings: Findings, places: Places, totals: np.ndarray) -> "People":
        """Share out the areas' whole totals."""
        one_area = findings.table("population", places.codes[:1])
        groups, sexes = (
            list(one_area[key].unique()) if key in one_area else [] for key in ("group", "sex")
        )
        ages = _published_ages(findings)
        labels: dict[str, Sequence[object]] = {"group": groups, "sex": sexes, "age": ages}
        exact = gathered(
            findings, "population", places, {key: each for key, each in labels.items() if each}
        ).reshape(*totals.shape, *(len(each) or 1 for each in labels.values()))

        by_group = whole_parts(exact.sum(axis=(3, 4)), totals, places)
        exact = exact.sum(axis=2)
        by_sex = whole_parts(exact.sum(axis=3), totals, places)
        cells = [
            _whole_ages(exact[:, :, sex], by_sex[..., sex], ages, places)
            for sex in range(by_sex.shape[-1])
        ]
        return cls(sexes, ages, groups, np.stack(cells, axis=2), by_group)

    def broad_ages(self) -> np.ndarray | None:
        """Give the young, the adults and the old by (area, year, age), if the groups allow it."""
        if not set(BROAD_AGES) <= set(self.ages):
            return None
        return np.add.reduceat(self.cells.sum(axis=2), _broad_starts(self.ages), axis=-1)


def _published_ages(findings: Findings) -> list[int]:
    """Single ages are published in groups of five. Any other groups stay as they are stored."""
    if not findings.has_ages:
        return []
    stored = [int(age) for age in findings.age_bounds]
    if findings.options["age_groups"]:
        return stored
    return [age for age in stored if age % GROUP_WIDTH == 0]


def _broad_starts(ages: list[int]) -> list[int]:
    return [0, *(at for at, age in enumerate(ages) if at and age in BROAD_AGES)]


def _whole_ages(
    exact: np.ndarray, totals: np.ndarray, ages: list[int], places: Places
) -> np.ndarray:
    spans = np.split(exact, _broad_starts(ages)[1:], axis=-1)
    broad = whole_parts(np.stack([span.sum(axis=-1) for span in spans], axis=-1), totals, places)
    groups = [whole_parts(span, broad[..., at], places) for at, span in enumerate(spans)]
    return np.concatenate(groups, axis=-1)
