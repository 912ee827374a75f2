"""Arithmetic on arrays of (group, area, sex, age) that must add up over the groups."""

import numpy as np

from geoproj.demography.ages import VANISHING, group_ages, group_of, ratio

# The share of a cell that every group starts from, since a zero cannot be scaled up.
SEED_SHARE = 1e-12
# Fitting stops when no sum is off by more than so many people, or after so many rounds.
SETTLED = 1e-7
MOST_ROUNDS = 200


def shares_of(people: np.ndarray) -> np.ndarray:
    """Each group's share of each cell. An empty cell takes its area's shares, or else the whole's.

    >>> shares_of(np.array([[[[1.0, 0.0]]], [[[3.0, 0.0]]]])).ravel().tolist()
    [0.25, 0.25, 0.75, 0.75]
    """
    shares = np.full((len(people), 1, 1, 1), 1 / len(people))
    for axes in ((1, 2, 3), (2, 3), ()):
        part = people.sum(axis=axes, keepdims=True)
        total = part.sum(axis=0)
        shares = np.where(total > VANISHING, ratio(part, total), shares)
    return shares


def fitted_to_cells(people: np.ndarray, cells: np.ndarray, of_groups: np.ndarray) -> np.ndarray:
    """Fit in proportion to the areas' `cells`, and to the groups' sums over the areas."""
    people = (shares_of(people) + SEED_SHARE) * cells
    # Each sex and age is a problem of its own, and only a few of them are slow to settle.
    unsettled = np.ones(cells.shape[1:], dtype=bool)
    for _ in range(MOST_ROUNDS):
        part, wanted = people[..., unsettled], of_groups[..., unsettled]
        part *= ratio(wanted, part.sum(axis=1, keepdims=True))
        part *= ratio(cells[..., unsettled], part.sum(axis=0))
        people[..., unsettled] = part
        gaps = np.abs(part.sum(axis=1, keepdims=True) - wanted).max(axis=(0, 1))
        unsettled[unsettled] = gaps > SETTLED
        if not unsettled.any():
            break
    return _without_surplus(people, of_groups)


def _without_surplus(people: np.ndarray, of_groups: np.ndarray) -> np.ndarray:
    """Pass what fitting has left over in some groups to those that lack it, area by area."""
    sums = people.sum(axis=1, keepdims=True)
    leaving = people * ratio(np.maximum(sums - of_groups, 0), sums)
    lacking = np.maximum(of_groups - sums, 0)
    return people - leaving + leaving.sum(axis=0) * ratio(lacking, lacking.sum(axis=0))


def fitted_to_age_groups(
    people: np.ndarray, cells: np.ndarray, counted: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """Fit in proportion to the `cells` by single age, and to each group's count by age group.

    If `counted` has one sex, it holds both.
    """
    age_group = group_of(bounds, people.shape[-1] - 1)

    def summed(values: np.ndarray) -> np.ndarray:
        sums = group_ages(values, bounds)
        return sums if counted.shape[-2] > 1 else sums.sum(axis=-2, keepdims=True)

    counted = shares_of(counted) * summed(cells)
    people = (shares_of(people) + SEED_SHARE) * cells
    for _ in range(MOST_ROUNDS):
        people *= ratio(counted, summed(people))[..., age_group]
        people *= ratio(cells, people.sum(axis=0))
        if np.abs(summed(people) - counted).max() < SETTLED:
            break
    return shares_of(people) * cells
