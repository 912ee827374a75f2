"""The constants of each area's share of its parent."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AreaConstants:
    """The defaults are what `benchmarks/fitting/areas.py` finds on all the data sets.

    Parameters
    ----------
    usual_damping
        The share of a level that is left a year later, where the history cannot tell.
    extreme_level
        The net migration, per person and year, at which a level fades twice as fast.
    lasting_pace
        How fast the lasting parts of a level fade, as a multiple of the passing part's pace.
    years_to_last
        The years of history after which half of a level that has held is taken to last.
    shift_memory
        The share of its weight in the latest rate that a year keeps for each year back.
    shift_exposure
        The person-years at which an area's latest shift counts half.
    shift_limit
        The most that a shift can count for, per person and year.
    shift_damping
        The share of a shift that is left a year later.
    full_persistence
        The correlation of successive years' rates from which a territory's shifts count in full.
    neighbours_shift
        The share of its neighbours' shift that an area takes, at a spatial dependence of 1.
    pattern_memory
        The share of its weight in age profiles, and in local fertility and mortality, that a year
        keeps for each year back.
    """

    usual_damping: float = 0.881
    extreme_level: float = 0.00522
    lasting_pace: float = 0.21
    years_to_last: float = 12.8
    shift_memory: float = 0.224
    shift_exposure: float = 8940.0
    shift_limit: float = 0.0222
    shift_damping: float = 0.898
    full_persistence: float = 0.161
    neighbours_shift: float = 0.489
    pattern_memory: float = 0.6
