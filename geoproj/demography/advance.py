"""The yearly step, and then whatever its rates are bound to."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.consistency import consistent_step
from geoproj.demography.scaling import scaled_to
from geoproj.demography.step import Rates, Year, step


def advance(population: np.ndarray, rates: Rates) -> Year:
    if rates.totals is None:
        year = step(population, rates, rates.total_births)
    else:
        year = consistent_step(population, rates, rates.totals, rates.totals.place)
        end = rates.totals.end
        if end is not None and len(end) == len(year.end):
            year.move_to(scaled_to(year.end, end[:, 0]), "adjustment")
    if rates.destination is not None:
        wanted = rates.destination(year.end)
        # Moves between the areas leave their sum as it is. The rest is an adjustment.
        year.move_to(scaled_to(wanted, year.end.sum(axis=0)), "internal")
        year.move_to(wanted, "adjustment")
    _rebook(year, rates.booked)
    return year


def _rebook(year: Year, parts: dict[str, np.ndarray]) -> None:
    """Move parts of the outside migration to the components that they stand for."""
    events = year.events
    for name, rate in parts.items():
        count = rate * year.mean
        if name == "internal":
            count -= year.mean * ratio(count.sum(), year.mean.sum())
        events[name] = events.get(name, 0) + count
        gain = -count if name == "emigration" else count
        events["external"] = events["external"] - gain
    if "unsplit" in parts:
        migrants = events.pop("external", 0) + events.pop("net_migrants", 0)
        events["unsplit"] += migrants - events.pop("deaths", 0)
