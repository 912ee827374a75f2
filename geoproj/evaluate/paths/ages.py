"""The paths of any weighted sum over sexes and single ages: a school's intake, or households."""

from collections.abc import Iterator

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.evaluate.intervals import BROAD_AGES
from geoproj.evaluate.paths.areas import TRACE, WIDEST, raked, series_paths
from geoproj.evaluate.paths.draws import Draws
from geoproj.evaluate.paths.parent import migration_response
from geoproj.evaluate.paths.record import Central, Simulation

# Moves in and out, per person a year. Each adds the variance of one person to its cohort.
TURNOVER = 0.15
# The spread of the log of an area's births, apart from its parent's and from chance.
LOCAL_FERTILITY = 0.08
# So many rounds of raking meet the parent's single ages closely.
ROUNDS = 3


def weighted_paths(
    simulation: Simulation, central: Central, population: np.ndarray, weights: np.ndarray
) -> Iterator[np.ndarray]:
    """Weighted sums of the people, by (area, sum, path), for each year after the jump-off.

    `population` is the central one by (area, year, sex, single age), and `weights` broadcasts to
    (sum, area, year, sex, age). A broad age is shared among its cohorts only if its weights differ.
    Within an age of an area, the sexes keep their central shares.
    """
    areas, _, _, single_ages = population.shape
    weights = np.broadcast_to(weights, (len(weights), *population.shape))
    broad_age = np.digitize(np.arange(single_ages), BROAD_AGES)
    noise = _CohortNoise(simulation, central)
    responses = migration_response(central.ages)
    for (year, series), response in zip(series_paths(simulation, central), responses, strict=True):
        sums = np.zeros((areas, len(weights), simulation.paths))
        for at in np.unique(broad_age):
            ages = np.flatnonzero(broad_age == at)
            by_sex = population[:, year.horizon][..., ages] + TRACE
            its_weights = weights[:, :, year.horizon][..., ages]
            if (its_weights == its_weights[..., :1, :1]).all():
                sums += its_weights[..., 0, 0].T[..., None] * series[:, at, None]
                continue
            people = by_sex.sum(axis=1)
            deviation = noise.at(year.horizon, ages, people)
            deviation += response[ages, None] * year.deviation[:, None]
            cells = people[..., None] * np.exp(np.clip(deviation, -WIDEST, WIDEST))
            of_parent = people.sum(axis=0)[:, None] * year.factors[ages]
            of_parent *= ratio(series[:, at].sum(axis=0), of_parent.sum(axis=0))
            mean_weights = (its_weights * by_sex).sum(axis=2) / people
            sums += mean_weights.swapaxes(0, 1) @ raked(cells, series[:, at], of_parent, ROUNDS)
        yield sums


class _CohortNoise:
    """Each cohort of each area has one draw, which it keeps as it ages."""

    def __init__(self, simulation: Simulation, central: Central) -> None:
        self._simulation = simulation
        self._central = central
        self._drawn: dict[str, np.ndarray] = {}

    def _draw(self, name: str) -> np.ndarray:
        if name not in self._drawn:
            simulation = self._simulation
            draws = Draws(simulation.seed, simulation.paths, "cohort", self._central.parent, name)
            self._drawn[name] = draws.normal(len(self._central.codes))
        return self._drawn[name]

    def at(self, horizon: int, ages: np.ndarray, people: np.ndarray) -> np.ndarray:
        """The logs by (area, age, path), for cohorts of these ages and central sizes."""
        is_born_since = ages < horizon
        # Births are a Poisson count, which adds the variance of one person for each.
        variance = (TURNOVER * np.minimum(horizon, ages + 1) + is_born_since) / (people + 1)
        chance = np.stack([self._draw(str(age - horizon)) for age in ages], axis=1)
        births = LOCAL_FERTILITY * is_born_since[:, None] * self._draw("births")[:, None]
        return np.asarray(np.sqrt(variance)[..., None] * chance + births)
