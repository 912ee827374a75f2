"""Read a parent's rates from its path, and carry them past the path's end."""

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import RogersCastro, line_through, over_years
from geoproj.demography.step import sex_shares
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.methods.parent.detail import events_of
from geoproj.methods.parent.rates import ParentRates
from geoproj.notes import Notes
from geoproj.territory.record import ParentData

# A balance may give a cohort negative deaths up to this share of the most deaths, by rounding.
ROUNDING_SHARE = 1e-3
# No rate's line goes past this: a rate of 2 on the mean stock empties a cohort in a year.
HIGHEST_RATE = 2.0
# The share of boys stays within these, which no population is known to have left.
FEWEST_BOYS = 0.4
MOST_BOYS = 0.6


def rates_of_path(
    path: np.ndarray, years: np.ndarray, ours: ParentRates, data: ParentData, notes: Notes
) -> ParentRates:
    """Return the rates with which the yearly step gives a path of (year, sex, age) back."""
    start = aged(path[:-1])
    end = path[1:]
    women = (women_of(start) + women_of(end)) / 2
    by_mother, boys = _births(women, end, years, ours, data, notes)
    sexes = path.shape[1]
    start[..., 0] = by_mother.sum(axis=1, keepdims=True) * sex_shares(boys, sexes)

    mean = (start + end) / 2
    change = end - start
    mortality = _mortality(mean, change, years, ours, data, notes)
    net = ratio(change, mean)
    if mortality is not None:
        net = net + mortality
    return ParentRates(ratio(by_mother, women), boys, net, mortality)


def _births(
    women: np.ndarray,
    end: np.ndarray,
    years: np.ndarray,
    ours: ParentRates,
    data: ParentData,
    notes: Notes,
) -> tuple[np.ndarray, np.ndarray]:
    """Return births by the mother's cohort, and the share of boys.

    They come from the parent's births, or else from its fertility, or else from its infants.
    """
    expected = ours.fertility * women
    if data.births is not None:
        by_mother = events_of(data.births, years, expected[:, None], notes, of_mothers=True)[:, 0]
        by_sex = over_years(data.births.years, data.births.whole.sum(axis=-1), years)
    elif data.fertility is None:
        half_rate = 0 if ours.mortality is None else ours.mortality[..., 0] / 2
        by_sex = end[..., 0] * (1 + half_rate) / (1 - half_rate)
        by_mother = expected * ratio(by_sex.sum(axis=1), expected.sum(axis=1))[:, None]
    else:
        return expected, ours.boys
    if by_sex.shape[1] != 2:
        return by_mother, ours.boys
    return by_mother, ratio(by_sex[:, 0], by_sex.sum(axis=1), 0.5)


def _mortality(
    mean: np.ndarray,
    change: np.ndarray,
    years: np.ndarray,
    ours: ParentRates,
    data: ParentData,
    notes: Notes,
) -> np.ndarray | None:
    """Return mortality from the parent's deaths, or else our own, or else from its balance."""
    sexes = mean.shape[1]
    top = mean.shape[2] - 1
    usual = ours.mortality
    if usual is None:
        usual = cohort_mortality(standard_mortality(sexes), top)
    expected = usual * mean
    if data.deaths is not None:
        return ratio(events_of(data.deaths, years, expected, notes), mean)
    if data.migration is None or ours.mortality is not None:
        return ours.mortality

    migrants = events_of(data.migration, years, RogersCastro().calendar(top) * mean, notes)
    deaths = migrants - change
    # Only by cohort does the balance give each cohort's deaths; otherwise it gives their sum.
    if not data.migration.by_cohort or deaths.min() < -ROUNDING_SHARE * deaths.max():
        scale = ratio(deaths.sum(axis=(1, 2)), expected.sum(axis=(1, 2)))
        deaths = expected * scale[:, None, None]
    return ratio(np.maximum(deaths, 0), mean)


def extended(rates: ParentRates, more: int) -> ParentRates:
    """Add `more` years, in which each rate follows its least-squares line.

    A line is followed for as many years as it was fitted to, and then held.
    """
    known = len(rates.boys)
    later = np.minimum(np.arange(known, known + more), 2 * known - 1)

    def extend(values: np.ndarray, lowest: float, highest: float = HIGHEST_RATE) -> np.ndarray:
        line = line_through(np.arange(known), values, later)
        return np.concatenate([values, np.clip(line, lowest, highest)])

    return ParentRates(
        fertility=extend(rates.fertility, 0),
        boys=extend(rates.boys, FEWEST_BOYS, MOST_BOYS),
        net=extend(rates.net, -HIGHEST_RATE),
        mortality=None if rates.mortality is None else extend(rates.mortality, 0),
    )
