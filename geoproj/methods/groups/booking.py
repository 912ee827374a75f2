"""Share a year's events among the groups, so that each group's accounts balance."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import Year, net_change
from geoproj.methods.groups.shares import shares_of


def booked_events(
    moved: Year, start: np.ndarray, end: np.ndarray, changes: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Every event goes by the mean stock, and what is then unexplained is outside migration.

    Summed over the groups, each event is that of `moved`.
    """
    shares = shares_of(start + end)
    events = {name: count * shares for name, count in moved.events.items()} | changes
    if "internal" in events:
        # A group's moves between the areas must cancel, as everyone's do.
        size = np.abs(moved.events["internal"])
        surplus = events["internal"].sum(axis=1, keepdims=True)
        events["internal"] = events["internal"] - surplus * ratio(size, size.sum(axis=0))
    outside = "unsplit" if "unsplit" in events else "external"
    events[outside] = events.get(outside, 0) + (end - start - net_change(events))
    return events
