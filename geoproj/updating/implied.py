"""Read back from a stored projection the rates of each of its areas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS, sex_shares
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.methods.parent.rates import migration_shape
from geoproj.territory.panels import Axes

# The parts of net migration that a result reports as components of their own.
BOOKED = ("internal", "adjustment")
# Added to fertility at every age, so that an area with no women of fertile age keeps its births.
TRACE_FERTILITY = 1e-12
# A cohort that grows more than this many times in a year is past what a rate can reproduce.
MOST_GROWTH = 3


@dataclass(frozen=True)
class ImpliedRates:
    """The rates with which the yearly step gives a projection back, as (year, area, [sex,] cohort).

    `net` is all net migration, of which `booked` are the parts that have their own component.
    `settlers` is the part that comes to nearly empty cohorts, which only a count can reproduce.
    `mean` is the mean stock, on which the rates act.
    """

    fertility: np.ndarray
    boys: np.ndarray
    mortality: np.ndarray
    net: np.ndarray
    booked: dict[str, np.ndarray]
    mean: np.ndarray
    settlers: np.ndarray


@dataclass(frozen=True)
class Patterns:
    """A parent's rates by year, which lend their shape to each area's births and deaths."""

    fertility: np.ndarray
    mortality: np.ndarray
    boys: np.ndarray


def patterns_of(stored: pd.DataFrame, axes: Axes, steps: int) -> Patterns:
    """Take the patterns from a parent's rows of the table `rates`, or else standard ones."""
    shape = (steps, len(axes.sexes), axes.top + 1)
    fertility = np.tile(standard_fertility(axes.top), (steps, 1))
    standard = cohort_mortality(standard_mortality(len(axes.sexes)), axes.top)
    mortality = np.broadcast_to(standard, shape)
    boys = np.full(steps, BOYS)
    if len(stored) == np.prod(shape):
        fertility = stored["fertility"].to_numpy().reshape(shape)[:, -1]
        if "boys" in stored:
            boys = stored["boys"].to_numpy().reshape(shape)[:, 0, 0]
        if (stored["mortality"] > 0).any():
            mortality = stored["mortality"].to_numpy().reshape(shape)
    return Patterns(fertility, mortality, boys)


def implied_rates(
    path: np.ndarray, components: Mapping[str, np.ndarray], patterns: Patterns
) -> ImpliedRates:
    """Scale the patterns to each area's components, and put the rest down to migration.

    `path` is (year, area, sex, age), and each of the `components` is (year, area).
    """
    start = aged(path[:-1])
    end = path[1:]
    women = (women_of(start) + women_of(end)) / 2
    is_born = np.arange(path.shape[-1]) > 0
    calendar = patterns.fertility[:, None] + TRACE_FERTILITY * is_born
    expected_births = (calendar * women).sum(axis=-1)
    fertility = calendar * ratio(components["births"], expected_births)[..., None]
    by_sex = sex_shares(patterns.boys, path.shape[2])[..., None, :]
    start[..., 0] = components["births"][..., None] * by_sex
    mean = (start + end) / 2

    def summing_to(counts: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        expected = (pattern * mean).sum(axis=(2, 3))
        return pattern * ratio(counts, expected)[..., None, None]

    moving = migration_shape(path[0].sum(axis=0))
    booked = {name: summing_to(components[name], moving) for name in BOOKED}
    if components["unsplit"].any():
        # The projection did not tell deaths from moves, so it has no deaths to scale to.
        mortality = patterns.mortality[:, None] * np.ones(mean.shape)
        booked["unsplit"] = np.zeros(mean.shape)
    else:
        mortality = summing_to(components["deaths"], patterns.mortality[:, None])
    net = ratio(end - start, mean) + mortality
    settlers = np.where(end > MOST_GROWTH * start, end - start, 0)
    return ImpliedRates(fertility, patterns.boys, mortality, net, booked, mean, settlers)
