"""Forecast a parent from the past of its areas' sum, with the user's rates where there are any."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS, sex_shares
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.hypotheses.rules.extension import cohort_death_rates, extend_fertility
from geoproj.hypotheses.rules.priors import USUAL_FERTILITY
from geoproj.methods.parent.old_age import smoothed_net_rates
from geoproj.methods.parent.rates import ParentRates, migration_shape
from geoproj.territory.record import ParentData

# The weight that a year keeps as it recedes: in age patterns, and in the latest levels.
PATTERN_MEMORY, LEVEL_MEMORY = 0.85, 0.5
# The share of a migration boom or slump that is left a year later.
MIGRATION_PERSISTENCE = 0.6
# A mean over this many years is trusted as much as the default: no net migration in the long run.
YEARS_TO_TRUST = 10
# Below this age, cohorts change by migration far more than by death.
MIGRANT_AGES = 60


@dataclass(frozen=True)
class ParentPast:
    """The areas' sum `before` and `after` each usable year, as (year, sex, age).

    `group_width` is that of the age groups from which the single ages were split.
    """

    years: np.ndarray
    before: np.ndarray
    after: np.ndarray
    group_width: int = 1

    @classmethod
    def of(
        cls, years: np.ndarray, counts: np.ndarray, counted: np.ndarray, group_width: int
    ) -> "ParentPast":
        """From (year, area, sex, age), and the (year, area) steps to use."""
        steps = counted.any(axis=1)
        before = np.einsum("tasx,ta->tsx", counts[:-1], counted.astype(float))
        after = np.einsum("tasx,ta->tsx", counts[1:], counted.astype(float))
        return cls(years[steps], before[steps], after[steps], group_width)


def own_rates(
    past: ParentPast,
    start: np.ndarray,
    data: ParentData,
    years: np.ndarray,
) -> ParentRates:
    """Rates for the `years` that start at the jump-off."""
    sexes, top, jump_off = len(start), start.shape[-1] - 1, int(years[0])
    standard = cohort_mortality(standard_mortality(sexes), top)
    mortality, past_mortality = None, np.broadcast_to(standard, past.before.shape)
    if data.mortality is not None:
        mortality, past_mortality = (
            cohort_death_rates(data.mortality, span, jump_off, start.shape, data.mortality_decline)
            for span in (years, past.years)
        )
    before, after = aged(past.before), past.after
    women, back = (women_of(before) + women_of(after)) / 2, jump_off - 1 - past.years
    latest = LEVEL_MEMORY**back
    if data.fertility is not None:
        fertility = extend_fertility(data.fertility, years, jump_off)
        births = (extend_fertility(data.fertility, past.years, jump_off) * women).sum(axis=1)
        boys = BOYS
        before[..., 0] = births[:, None] * sex_shares(boys, sexes)
    else:
        infant = past_mortality[..., 0] / 2 if mortality is not None else 0
        before[..., 0] = after[..., 0] * (1 + infant) / (1 - infant)
        shape = standard_fertility(top)
        total = ratio(latest @ before[..., 0].sum(axis=1), latest @ women @ shape, USUAL_FERTILITY)
        fertility = np.tile(total * shape, (len(years), 1))
        newborn = before[..., 0].sum(axis=0)
        boys = (newborn[0] + 2000 * BOYS) / (newborn.sum() + 2000) if sexes == 2 else BOYS
    mean = (before + after) / 2
    migrants = after - before + past_mortality * mean
    weights = PATTERN_MEMORY ** (back - back.min(initial=0))
    exposure = np.tensordot(weights, mean, 1)
    net = smoothed_net_rates(
        np.tensordot(weights, migrants, 1),
        exposure,
        standard if mortality is None else mortality[0],
        past.group_width,
    )
    shift = _migration_shift(migrants, mean, back, weights, len(years))
    shape = migration_shape(start)
    shape *= ratio(start.sum(), (start * shape)[:, 1:MIGRANT_AGES].sum())
    shape[0] = 0
    net = net + shift[:, None, None] * shape - (standard if mortality is None else 0)
    return ParentRates(fertility, np.full(len(years), boys), net, mortality)


def _migration_shift(
    migrants: np.ndarray, mean: np.ndarray, back: np.ndarray, weights: np.ndarray, horizon: int
) -> np.ndarray:
    """How far each year's rate lies from the pattern's, on its way to the long-run mean."""
    if not len(back):
        return np.zeros(horizon)
    rates = ratio(migrants[..., 1:MIGRANT_AGES].sum(axis=(1, 2)), mean.sum(axis=(1, 2)))
    latest = np.average(rates, weights=LEVEL_MEMORY ** (back - back.min()))
    long_run = rates.sum() / (len(rates) + YEARS_TO_TRUST)
    path = long_run + (latest - long_run) * MIGRATION_PERSISTENCE ** np.arange(1, horizon + 1)
    return path - np.average(rates, weights=weights)
