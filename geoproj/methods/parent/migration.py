"""A parent's net migration in each year ahead: from its latest level to its long-run one.

    migration[h] = long_run + (latest - long_run) persistence ^ (h (1 + |latest - long_run| / boom))

Rates are net migrants under 60, per person of any age, a year. Every figure may be an array, so
that the constants can be fitted on many territories at once.
"""

from dataclasses import dataclass

import numpy as np

from geoproj.constants.parent import ParentConstants

Figure = float | np.ndarray
# Years. Volatility is measured over so many, and a decline over so many at most.
VOLATILITY_YEARS = 12
DECLINE_YEARS = 20
# Years of decline after which a territory is no longer expected to draw the usual migrants.
LASTING_DECLINE = 10
# A short, calm history is no proof of calm: two years at this usual volatility are added to it.
USUAL_VOLATILITY = 0.003
YEARS_ADDED = 2
# The volatility at which one year's rate says as much of the long run as the usual one does. Long
# runs differ by some 0.4% a year, and it takes some twelve years to see one independent rate.
TELLING_VOLATILITY = 0.004 / 12**0.5
# People. At this size, chance alone moves a year's rate as much as real turns do.
NOISY_SIZE = 25_000


@dataclass(frozen=True)
class MigrationPast:
    """What a territory's past says of its migration.

    `last` is the last year's rate, mixed with earlier ones if the territory is small. `recent` is
    the median of the last three. `years_of_decline` is 0 unless it has lost people over its past.
    """

    last: Figure
    recent: Figure
    mean: Figure
    years: Figure
    volatility: Figure
    years_of_decline: Figure

    @classmethod
    def of(cls, rates: np.ndarray, growth: np.ndarray, people: float) -> "MigrationPast":
        """From the yearly rates of migration and of growth, the last year last."""
        memory = NOISY_SIZE / (NOISY_SIZE + people)
        latest_years = rates[-VOLATILITY_YEARS:]
        squares = ((latest_years - latest_years.mean()) ** 2).sum()
        squares += YEARS_ADDED * USUAL_VOLATILITY**2
        growth = growth[-DECLINE_YEARS:]
        return cls(
            last=float(np.average(rates, weights=memory ** np.arange(len(rates))[::-1])),
            recent=float(np.median(rates[-3:])),
            mean=float(rates.mean()),
            years=len(rates),
            volatility=float(np.sqrt(squares / (len(latest_years) - 1 + YEARS_ADDED))),
            years_of_decline=len(growth) if growth.sum() < 0 else 0,
        )

    def latest(self, constants: ParentConstants) -> np.ndarray:
        """One wild year is more often a change in registration than a turn."""
        turn = constants.largest_turn
        return np.asarray(np.clip(self.last, self.recent - turn, self.recent + turn))

    def long_run(self, constants: ParentConstants) -> np.ndarray:
        """The usual migration, or less if the territory has steadily drawn less.

        A higher mean is not carried on: in the long series it was mostly a boom, which ended. A
        territory that has long lost people is not expected to draw more than it has drawn.
        """
        years_needed = (self.volatility / TELLING_VOLATILITY) ** 2
        trust = self.years / (self.years + years_needed)
        trust = np.maximum(trust, np.minimum(self.years_of_decline / LASTING_DECLINE, 1))
        shortfall = np.maximum(constants.usual_migration - self.mean, 0)
        return np.asarray(constants.usual_migration - trust * shortfall)


def expected_migration(
    past: MigrationPast, whole: MigrationPast, constants: ParentConstants, horizon: int
) -> np.ndarray:
    """The rate in each year ahead, on a new last axis. `whole` is the past of all the parents."""
    own = past.latest(constants)
    latest = own + constants.borrowing * (whole.latest(constants) - own)
    long_run = past.long_run(constants)
    gap = np.asarray(latest - long_run)
    pace = np.asarray(1 + np.abs(gap) / constants.boom)
    share_left = constants.persistence ** (pace[..., None] * np.arange(1, horizon + 1))
    return long_run[..., None] + gap[..., None] * share_left
