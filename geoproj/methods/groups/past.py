"""What the counts say of each group: its migration by age, where it settles, and its children."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import growth_from
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS
from geoproj.messages import Message
from geoproj.methods.groups.changes import Changes
from geoproj.methods.groups.earlier import borne_out
from geoproj.methods.groups.shares import shares_of
from geoproj.notes import Notes
from geoproj.territory.record import Territory

# The weight kept for each year back.
MEMORY = 0.8
# Years of age over which net migration is smoothed.
SMOOTHING = 1.5
# Between these ages, the whole's own change takes over from a standard life table as survival.
OLD_AGES = (55, 75)
# Person-years at which an area's own trend in a group counts for half.
HALF_TRUST = 400.0
# The yearly share of any group that moves, however still its past has been.
LEAST_MOBILITY = 0.0005
# Groups that miss their area's total by this share were counted on other borders.
SAME_BORDERS = 0.01
FERTILITY_ROUNDS = 100


@dataclass(frozen=True)
class GroupPattern:
    """One parent's groups. The first two are by (group, 1, sex, cohort).

    `gain` is in people a year, and `loss` is a rate on the group's survivors. `movers` is the usual
    size of the group's yearly net migration, whatever its sign. `local` is each area's net rate
    beyond the parent's, by (group, area, 1, 1). `fertility` is each group's multiple of the mean.
    """

    gain: np.ndarray
    loss: np.ndarray
    movers: np.ndarray
    local: np.ndarray
    fertility: np.ndarray

    def migrants(self, survivors: np.ndarray) -> np.ndarray:
        """A year's net migrants. Those who arrive settle where their group lives."""
        living = survivors.sum(axis=(2, 3), keepdims=True)
        living = living + 1e-9 * living.sum(axis=0)
        place = ratio(living, living.sum(axis=1, keepdims=True))
        return self.gain * place - self.loss * survivors

    def mobility(self, survivors: np.ndarray) -> np.ndarray:
        """The weights by which the groups share any migration beyond that of their past."""
        of_groups = survivors.sum(axis=1, keepdims=True)
        ages = self.gain + self.movers * _as_shares_of_group(of_groups)
        return self.movers * _as_shares_of_group(ages) + LEAST_MOBILITY * of_groups


def _as_shares_of_group(people: np.ndarray) -> np.ndarray:
    return ratio(people, people.sum(axis=(1, 2, 3), keepdims=True))


def survival(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """By (sex, cohort), from all people by (area, sex, cohort). It is the same in every group."""
    sexes, cohorts = start.shape[-2:]
    if cohorts == 1:
        return np.ones((sexes, 1))
    standard = growth_from(-cohort_mortality(standard_mortality(sexes), cohorts - 1))
    of_whole = np.interp(np.arange(cohorts), OLD_AGES, (0, 1))
    of_whole[-1] = 1
    return (1 - of_whole) * standard + of_whole * ratio(end.sum(axis=0), start.sum(axis=0), 1.0)


def mothers_of(people: np.ndarray) -> np.ndarray:
    """The births by (group, area) that these women would have at a standard fertility."""
    return women_of(people) @ standard_fertility(people.shape[-1] - 1)


def newborn_of(mothers: np.ndarray, fertility: np.ndarray, born_into: np.ndarray) -> np.ndarray:
    """Each group's share of each area's births, by (group, area, 1)."""
    babies = born_into.T @ (fertility[:, None] * mothers)
    if not babies.any():
        babies = born_into.T @ np.ones(mothers.shape)
    return shares_of(babies[..., None, None])[..., 0]


def yearly_groups(territory: Territory) -> tuple[np.ndarray, np.ndarray]:
    """The counts by (year, group, area, sex, age), and the (step, area) that can be learnt from."""
    whole, usable = territory.register.yearly()
    counts = np.stack([part.yearly()[0] for part in territory.groups.values()], axis=1)
    totals = whole.sum(axis=(2, 3))
    adds_up = np.abs(counts.sum(axis=(1, 3, 4)) - totals) <= SAME_BORDERS * totals
    usable = usable & adds_up[:-1] & adds_up[1:]
    years = territory.past_years
    in_base = (years >= territory.first_base_year) & ~np.isin(years, territory.exclude_years)
    return counts, usable & in_base[:, None]


def pattern_of(
    counts: np.ndarray, usable: np.ndarray, years: np.ndarray, changes: Changes, notes: Notes
) -> GroupPattern:
    """Learn from the steps that start in `years`. With none, every group moves alike."""
    groups, cohorts = counts.shape[1], counts.shape[-1]
    steps = np.flatnonzero(usable.any(axis=1))
    if not len(steps):
        notes.add(
            "groups_assumed",
            Message(
                "The groups have no earlier count to learn from, so all of them were given the "
                "same migration and fertility. Add earlier years, or state each group's "
                "hypotheses under the method multiregional."
            ),
        )
        nothing = np.zeros((groups, 1, 1, 1))
        return GroupPattern(nothing, nothing, nothing, nothing, np.ones(groups))
    # The areas that can be learnt from stand for the rest, and a year counts as far as it has them.
    sizes = counts[steps + 1].sum(axis=(1, 3, 4)) + 1
    covered = (sizes * usable[steps]).sum(axis=1) / sizes.sum(axis=1)
    recency = covered * MEMORY ** (steps[-1] - steps)
    weights = recency / recency.sum()
    kept = (usable[steps] / covered[:, None])[:, None, :, None, None]
    starts, ends = aged(counts[steps]) * kept, counts[steps + 1] * kept

    fertility = np.ones(groups)
    if cohorts > 1:
        mothers = mothers_of((starts + ends) / 2)
        born_into = np.array([changes.born_into(year) for year in years[steps]])
        children = ends[..., 0].sum(axis=3)
        fertility = _relative_fertility(mothers, children, born_into, recency)
        for start, end, women, born in zip(starts, ends, mothers, born_into, strict=True):
            start[..., 0] = newborn_of(women, fertility, born) * end[..., 0].sum(axis=0)

    survivors = np.zeros(starts.shape)
    for at, (start, end) in enumerate(zip(starts, ends, strict=True)):
        survivors[at] = start * survival(start.sum(axis=0), end.sum(axis=0))
        survivors[at, ..., 0] = start[..., 0]  # the newborn are those who were counted
    means = (starts + ends) / 2
    net = ends - survivors
    changes = borne_out(changes, net, means, years[steps], weights, notes)
    for at, year in enumerate(years[steps]):
        exits, entries = changes.passing(means[at], year)
        net[at] += exits - entries

    def pooled(by_year: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, by_year, axes=1)

    yearly = _smoothed(net.sum(axis=2, keepdims=True))
    usual = pooled(yearly)
    at_risk = _smoothed(pooled(survivors).sum(axis=1, keepdims=True))
    loss = np.minimum(ratio(np.maximum(-usual, 0), at_risk), 1)
    movers = pooled(np.abs(yearly.sum(axis=(3, 4), keepdims=True)))
    common = GroupPattern(np.maximum(usual, 0), loss, movers, np.zeros(1), fertility)

    excess = pooled(net - np.array([common.migrants(people) for people in survivors]))
    exposure = pooled(means)
    local = _local_rates(excess * recency.sum(), exposure * recency.sum())
    return GroupPattern(common.gain, loss, movers, local, fertility)


def _smoothed(by_cohort: np.ndarray) -> np.ndarray:
    """The newborn and the open group stay as they are, and so does the sum of the rest."""
    smooth = by_cohort.copy()
    if by_cohort.shape[-1] > 2:
        smooth[..., 1:-1] = gaussian_filter1d(by_cohort[..., 1:-1], SMOOTHING, axis=-1)
    return smooth


def _local_rates(excess: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each group's excess of migrants in an area, as a rate beyond that of the area as a whole."""
    excess = excess.sum(axis=(2, 3), keepdims=True)
    exposure = exposure.sum(axis=(2, 3), keepdims=True)
    own = excess - exposure * ratio(excess.sum(axis=0), exposure.sum(axis=0))
    return own / (exposure + HALF_TRUST)


def _relative_fertility(
    mothers: np.ndarray, children: np.ndarray, born_into: np.ndarray, recency: np.ndarray
) -> np.ndarray:
    """The multiples that best explain the groups of the `children` aged 0.

    Those and the `mothers` are by (year, group, area). Each round gives the children back to the
    mothers who may have had them, and sets that against what those would have at the area's level.
    """
    fertility = np.ones(mothers.shape[1])
    for _ in range(FERTILITY_ROUNDS):
        babies = mothers * fertility[:, None]
        by_child = np.einsum("tma,tmc->tca", babies, born_into)
        # Children of a group into which nobody is born are migrants, and say nothing.
        level = ratio((children * (by_child > 0)).sum(axis=1), babies.sum(axis=1))[:, None]
        had = babies * np.einsum("tmc,tca->tma", born_into, ratio(children, by_child))
        expected = recency @ (mothers * level).sum(axis=2)
        fertility = (recency @ had.sum(axis=2) + PRIOR_BIRTHS) / (expected + PRIOR_BIRTHS)
    return fertility
