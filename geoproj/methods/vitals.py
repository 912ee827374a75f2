"""Measure fertility and life expectancy year by year, so that deaths by age need not be kept."""

import numpy as np

from geoproj.demography.ages import ratio, women_of
from geoproj.demography.measures import expectancy_at, fertility_measures, years_lived
from geoproj.demography.scaling import ONE_PERSON, raked
from geoproj.demography.step import Year
from geoproj.demography.survival import cohort_mortality, standard_mortality

FERTILITY = ("total_fertility", "mean_age_childbearing")
# The exact age of each life expectancy, and the endings of its columns: both sexes come first.
EXPECTANCIES = {"life_expectancy": 0, "life_expectancy_65": 65}
SEX_ENDINGS = ("", "_men", "_women")
MEASURES = (*FERTILITY, *(name + ending for name in EXPECTANCIES for ending in SEX_ENDINGS))

# The smallest areas that have figures of their own: in women of childbearing age, and in people.
FEWEST_WOMEN = 200
CHILDBEARING = slice(15, 50)
FEWEST_FOR_LIFE_TABLE = 5000
# Below this, most deaths fall in the open group, whose one rate depends on the ages within it.
LOWEST_OPEN_AGE_FOR_LIFE_TABLE = 80
# An open group that dies at less than this share of the standard rate would outlive any known.
LOWEST_OPEN_MORTALITY = 0.25
# People. A parent's cohort that is smaller than this is only rounding error.
NOBODY = 1e-6
# A cohort of mothers with less than this share of the births has only the seed of an iteration.
LEAST_SHARE = 1e-9


class Vitals:
    """One parent's measures. `areas` holds arrays of (area, year), and `whole` of (1, year).

    A parent's rates are a model's, and sound at any size, unless its events were `counted`.
    """

    def __init__(self, areas: int, years: int, *, counted: bool = False) -> None:
        self.areas = {name: np.full((areas, years), np.nan) for name in MEASURES}
        self.whole = {name: np.full((1, years), np.nan) for name in MEASURES}
        self._counted = counted
        self._shape = (areas, years)
        # By year: the mothers' cohorts that have births, and those births. The rest take no memory.
        self._births: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def add_year(self, at: int, year: Year, mothers: np.ndarray | None) -> None:
        """Enter a year of the step, with all its groups together."""
        if year.start.shape[-1] == 1:
            return
        # A model's rates applied before any scaling or plan changed the stock.
        end = year.end if self._counted or year.stepped is None else year.stepped
        exposed = _summed_to(3, year.start + end) / 2
        deaths = None
        if "deaths" in year.events and not np.any(year.events.get("unsplit", 0)):
            deaths = _summed_to(3, year.events["deaths"])
        self.add(at, exposed, _births_of(year, mothers), deaths)

    def add(
        self, at: int, exposed: np.ndarray, births: np.ndarray | None, deaths: np.ndarray | None
    ) -> None:
        """Enter one year. Events that are not known by cohort are None.

        The mean stock and the deaths are (area, sex, cohort), and births (area, mother's cohort).
        """
        if births is not None:
            cohorts = np.flatnonzero(births.any(axis=0))
            self._births[at] = cohorts, births[:, cohorts]
            self._add_fertility(at, exposed, births)
        if deaths is not None and exposed.shape[-1] > LOWEST_OPEN_AGE_FOR_LIFE_TABLE:
            self._add_expectancy(at, exposed, deaths)

    def births_by_mother(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the cohorts that have births, and those by (area, year, cohort)."""
        fertile = {cohort for of_year, _ in self._births.values() for cohort in of_year.tolist()}
        cohorts = np.array(sorted(fertile), dtype=int)
        births = np.zeros((*self._shape, len(cohorts)))
        for at, (of_year, counts) in self._births.items():
            births[:, at][:, np.searchsorted(cohorts, of_year)] = counts
        return cohorts, births

    def _add_fertility(self, at: int, exposed: np.ndarray, births: np.ndarray) -> None:
        women = women_of(exposed)
        if women[:, CHILDBEARING].sum() < (FEWEST_WOMEN if self._counted else ONE_PERSON):
            return
        of_whole = _rates(births.sum(axis=0), women.sum(axis=0), NOBODY, 0.0)
        for name, value in zip(FERTILITY, fertility_measures(of_whole), strict=True):
            self.whole[name][0, at] = value
        # With no sexes, half of a parent is taken to be women. That is too rough for an area.
        if exposed.shape[1] == 2:
            large = women[:, CHILDBEARING].sum(axis=-1) >= FEWEST_WOMEN
            rates = _own_rates(births[large], women[large], of_whole)
            for name, values in zip(FERTILITY, fertility_measures(rates), strict=True):
                self.areas[name][large, at] = values

    def _add_expectancy(self, at: int, exposed: np.ndarray, deaths: np.ndarray) -> None:
        people = exposed.sum(axis=(1, 2))
        if people.sum() < (FEWEST_FOR_LIFE_TABLE if self._counted else ONE_PERSON):
            return
        sexes, cohorts = exposed.shape[1:]
        standard = cohort_mortality(standard_mortality(1), cohorts - 1)
        all_deaths, all_exposed = (_with_both(each.sum(axis=0)) for each in (deaths, exposed))
        of_whole = _rates(all_deaths, all_exposed, NOBODY, standard)
        large = people >= FEWEST_FOR_LIFE_TABLE
        of_areas = _own_rates(_with_both(deaths[large]), _with_both(exposed[large]), of_whole)

        for columns, rows, rates, stock in [
            (self.whole, slice(None), of_whole[None], all_exposed[None]),
            (self.areas, large, of_areas, _with_both(exposed[large])),
        ]:
            is_credible = rates[..., -1] >= LOWEST_OPEN_MORTALITY * standard[..., -1]
            is_credible &= stock.sum(axis=-1) >= ONE_PERSON
            lived = years_lived(rates)
            for name, age in EXPECTANCIES.items():
                years = np.where(is_credible, expectancy_at(lived, age), np.nan)
                for sex, ending in enumerate(SEX_ENDINGS if sexes == 2 else SEX_ENDINGS[:1]):
                    columns[name + ending][rows, at] = years[:, sex]


def _summed_to(axes: int, values: np.ndarray) -> np.ndarray:
    """Add up whatever comes before so many last axes, such as the groups."""
    if values.ndim == axes:
        return values
    return np.asarray(values.sum(axis=tuple(range(values.ndim - axes))))


def _births_of(year: Year, mothers: np.ndarray | None) -> np.ndarray | None:
    """The births by (area, mother's cohort), which add up to each area's own."""
    by_mother = _summed_to(2, year.births_by_mother)
    of_whole = _summed_to(1, by_mother if mothers is None else mothers)
    fertile = of_whole > LEAST_SHARE * of_whole.sum()
    if not fertile.any():
        return None
    by_area = _summed_to(2, year.start[..., 0]).sum(axis=-1)
    shape = by_mother[:, fertile]
    if mothers is not None:
        wanted = of_whole[fertile] * by_area.sum() / of_whole[fertile].sum()
        shape = raked(shape[:, None], by_area, wanted[None])[:, 0]
    births = np.zeros(by_mother.shape)
    # Births that were given as counts stand in for fertility's level.
    births[:, fertile] = shape * ratio(by_area, shape.sum(axis=-1))[:, None]
    return births


def _with_both(by_sex: np.ndarray) -> np.ndarray:
    """Put the sum of the sexes before them."""
    return np.concatenate([by_sex.sum(axis=-2, keepdims=True), by_sex], axis=-2)


def _rates(
    events: np.ndarray, exposed: np.ndarray, fewest: float, otherwise: np.ndarray | float
) -> np.ndarray:
    return np.where(exposed >= fewest, ratio(events, exposed), otherwise)


def _own_rates(events: np.ndarray, exposed: np.ndarray, of_whole: np.ndarray) -> np.ndarray:
    """A cohort of less than one person takes the parent's rate, at its area's level."""
    level = ratio(events.sum(axis=-1), (of_whole * exposed).sum(axis=-1), 1.0)
    return _rates(events, exposed, ONE_PERSON, of_whole * level[..., None])
