"""Changes in an area's total that its usual ups and downs do not explain."""

import numpy as np

from geoproj.errors import counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.territory.register import Register

# The variance of a year's net change per resident, were moves independent.
TURNOVER = 0.1
# The least standard deviation of yearly growth. In a city, moves are far from independent.
LEAST_NOISE = 0.004
# A jump is suspicious beyond all three: standard deviations, a share of the area, and people.
SUSPICIOUS_SCORE = 5.0
SUSPICIOUS_SHARE = 0.1
SUSPICIOUS_PEOPLE = 50
# With more areas than this, their median growth is what a year brought to all of them.
FEW_AREAS = 8
# An area needs this many steps to have a usual growth of its own.
FEWEST_STEPS = 3
# The standard deviation of a normal variable, per unit of its median absolute deviation.
SD_PER_MAD = 1.48


def row_medians(values: np.ndarray) -> np.ndarray:
    """Return each row's median as a column, skipping NaN.

    NumPy's own function warns of empty rows, which threads cannot silence.
    """
    known = (~np.isnan(values)).sum(axis=1, keepdims=True)
    middle = np.hstack([np.maximum(known - 1, 0) // 2, known // 2])
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1).mean(axis=1, keepdims=True)


def surprises(totals: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each (area, step)'s change beyond the area's usual, in people and as a z-score."""
    before = np.maximum(totals[:, :-1], 1)
    gaps = np.diff(years)
    growth = np.diff(totals, axis=1) / before / gaps
    if len(totals) > FEW_AREAS:
        growth -= np.nan_to_num(row_medians(growth.T).T)

    has_history = (~np.isnan(growth)).sum(axis=1, keepdims=True) >= FEWEST_STEPS
    usual_growth = np.where(has_history, row_medians(growth), 0)
    excess_growth = growth - usual_growth
    own_noise = np.where(has_history, SD_PER_MAD * row_medians(np.abs(excess_growth)), 0)
    chance_noise = np.sqrt(TURNOVER / before / gaps + LEAST_NOISE**2)
    return excess_growth * before * gaps, excess_growth / np.maximum(own_noise, chance_noise)


def note_jumps(register: Register, notes: Notes) -> None:
    """Note the steps that are far beyond chance, the most surprising first."""
    if len(register.years) < 2:
        return
    totals = register.totals
    excess, score = surprises(totals, register.years)
    large = np.abs(excess) > np.maximum(SUSPICIOUS_SHARE * totals[:, :-1], SUSPICIOUS_PEOPLE)
    found = np.argwhere(large & (np.abs(score) > SUSPICIOUS_SCORE) & ~register.broken[:, 1:])
    found = found[np.argsort(-np.abs(score[tuple(found.T)]), kind="stable")]
    if len(found):
        jumps = [
            Message(
                "{codes} in {years} ({totals:,.0f} to {other_totals:,.0f})",
                codes=register.codes[area],
                years=register.years[at + 1],
                totals=totals[area, at],
                other_totals=totals[area, at + 1],
            )
            for area, at in found
        ]
        notes.add(
            "suspicious_jumps",
            Message(
                "{jumps}: {other_jumps}. Check the counts. The default method does not take such "
                "steps for trends.",
                jumps=counted(len(jumps), "suspicious jump", "suspicious jumps"),
                other_jumps=listing(jumps),
            ),
            dict.fromkeys(register.codes[found[:, 0]]),
        )
