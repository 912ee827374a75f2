"""From observed series and a few targets to future rates, one component at a time.

Tables are DataFrames or files, as anywhere else. A study's `[hypotheses]` does the same work, and
also takes each function's `rates`.
"""

from geoproj.demography.schedules import RogersCastro
from geoproj.hypotheses.fertility_rates import area_fertility, fertility
from geoproj.hypotheses.migration import emigration, immigration, moves
from geoproj.hypotheses.mortality_rates import (
    area_mortality,
    life_expectancy,
    life_table,
    mortality,
)
from geoproj.hypotheses.record import Hypothesis

__all__ = [
    "Hypothesis", "RogersCastro", "area_fertility", "area_mortality", "emigration", "fertility",
    "immigration", "life_expectancy", "life_table", "mortality", "moves",
]  # fmt: skip
