"""Keep the areas' sum on the targets of fertility and mortality.

Each area has its own rates, set against the whole's. As the areas' weights change, their sum would
drift from the whole's rates, so every year they are scaled back to them, cohort by cohort.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from geoproj.demography.advance import advance
from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates
from geoproj.hypotheses.rules.evidence import Basis, Evidence
from geoproj.hypotheses.rules.fertility import fertility_rates
from geoproj.hypotheses.rules.mortality import mortality_rates
from geoproj.methods.parent.rates import Variant, realised_rates
from geoproj.notes import Notes
from geoproj.territory.panels import Panel


@dataclass(frozen=True)
class Aims:
    """The whole's rates, by the position of each year that targets steer."""

    fertility: dict[int, np.ndarray] = field(default_factory=dict)
    mortality: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, basis: Basis, given: Evidence) -> "Aims":
        basis = replace(basis, notes=Notes())
        fertility, mortality = {}, {}
        if given.fertility.total or given.fertility.mean_age:
            common = fertility_rates(basis, replace(given.fertility, areas="common"))
            fertility = _after_table(common, given.fertility.rates, basis)
        # Probabilities on the starting stock cannot be compared with realised rates.
        if given.mortality.life_expectancy and not given.on_start:
            common = mortality_rates(basis, replace(given.mortality, areas="common"))
            mortality = _after_table(common, given.mortality.rates, basis)
        return cls(fertility, mortality)

    def under(self, variant: Variant) -> "Aims":
        return Aims(
            {at: rates * variant.fertility for at, rates in self.fertility.items()},
            {at: rates * variant.mortality for at, rates in self.mortality.items()},
        )

    def met(self, rates: Rates, at: int, population: np.ndarray) -> Rates:
        """One year's rates, scaled by how far a trial step with them falls from the aims."""
        if at not in self.fertility and at not in self.mortality:
            return rates
        realised = realised_rates(advance(population, rates))
        if at in self.fertility:
            factor = ratio(self.fertility[at], realised.fertility, 1.0)
            rates = replace(rates, fertility=rates.fertility * factor)
        if at in self.mortality:
            assert realised.mortality is not None
            factor = ratio(self.mortality[at], realised.mortality, 1.0)
            rates = replace(rates, mortality=rates.mortality * factor)
        return rates


def _after_table(common: np.ndarray, table: Panel | None, basis: Basis) -> dict[int, np.ndarray]:
    """The years that a table gives stay as it gives them."""
    return {
        at: common[at, 0, 0]
        for at, year in enumerate(basis.years)
        if table is None or year > table.years[-1]
    }
