"""Changes in an area's total that its usual ups and downs do not explain."""

import numpy as np

from geoproj.errors import counted, listing
from geoproj.notes import Notes
from geoproj.territory.register import Register

# The variance of a year's net change per resident, were moves independent, and a floor for cities.
TURNOVER, LEAST_NOISE = 0.1, 0.004
SUSPICIOUS_SCORE, SUSPICIOUS_SHARE, SUSPICIOUS_PEOPLE = 5.0, 0.1, 50


def row_medians(values: np.ndarray) -> np.ndarray:
    """As a column, skipping NaN. NumPy's own warns of empty rows, which threads cannot silence."""
    known = (~np.isnan(values)).sum(axis=1, keepdims=True)
    middle = np.hstack([np.maximum(known - 1, 0) // 2, known // 2])
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1).mean(axis=1, keepdims=True)


def surprises(totals: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (area, step)'s change beyond the area's usual growth: in people, and as a z-score."""
    before, gaps = np.maximum(totals[:, :-1], 1), np.diff(years)
    growth = np.diff(totals, axis=1) / before / gaps
    growth -= np.nan_to_num(row_medians(growth.T).T) if len(totals) > 8 else 0
    enough = (~np.isnan(growth)).sum(axis=1, keepdims=True) >= 3
    beyond = growth - np.where(enough, row_medians(growth), 0)
    spread = np.where(enough, 1.48 * row_medians(np.abs(beyond)), 0)
    noise = np.maximum(spread, np.sqrt(TURNOVER / before / gaps + LEAST_NOISE**2))
    return beyond * before * gaps, beyond / noise


def note_jumps(register: Register, notes: Notes) -> None:
    if len(register.years) < 2:
        return
    totals = register.totals
    excess, score = surprises(totals, register.years)
    large = np.abs(excess) > np.maximum(SUSPICIOUS_SHARE * totals[:, :-1], SUSPICIOUS_PEOPLE)
    found = np.argwhere(large & (np.abs(score) > SUSPICIOUS_SCORE) & ~register.broken[:, 1:])
    found = found[np.argsort(-np.abs(score[tuple(found.T)]), kind="stable")]
    if len(found):
        jumps = [
            f"{register.codes[area]} in {register.years[at + 1]} ({totals[area, at]:,.0f} to "
            f"{totals[area, at + 1]:,.0f})"
            for area, at in found
        ]
        notes.add(
            "suspicious_jumps",
            f"{counted(len(jumps), 'suspicious jump')}: {listing(jumps)}. Check the counts. The "
            "default method does not take such steps for trends.",
            dict.fromkeys(register.codes[found[:, 0]]),
        )
