"""The constants of the simulated paths."""

from dataclasses import dataclass

# The fewest paths that give steady limits, and the most that a run or a query may ask for.
FEWEST_PATHS = 500
MOST_PATHS = 10_000


@dataclass(frozen=True)
class PathConstants:
    """Each field says what it means, and in what unit. A spread is a standard deviation."""

    # The spread of a year's shock to the migration rate of any parent, however calm its past.
    parent_shock: float = 0.0016
    # The share of the unrest of a parent's own past growth that adds to that spread.
    parent_unrest: float = 0.29
    # The share of a shock to a parent's migration that is left a year later.
    parent_persistence: float = 0.72
    # The spreads of the log of a parent's fertility: in the first year, and of each later step.
    fertility: tuple[float, float] = (0.047, 0.035)
    # The same for its mortality. They also stand for what is unknown of migration in old age.
    mortality: tuple[float, float] = (0.072, 0.021)
    # The spread of an area's level, as a rate a year, at 10,000 people.
    area_level: float = 0.0053
    # That spread falls as the area's population to this power.
    size_power: float = 0.22
    # The share of an area's level that is left a year later.
    area_persistence: float = 0.97
    # The spread of a year's chance gains and losses, in people, over the root of the population.
    area_chance: float = 0.46
    # The weight of the neighbours' mean shock beside an area's own, in each of two rounds.
    neighbour_weight: float = 0.2
    # The spread of the first year's drift in an area's ages 0-14, 15-64 and 65 and over, as logs.
    age_drift: tuple[float, float, float] = (0.0044, 0.0002, 0.004)
    # As `area_chance`, for the people in one of those broad ages.
    age_chance: float = 0.52
    # The years of a territory's own errors that count as much as these constants.
    years_to_trust: float = 8.0
