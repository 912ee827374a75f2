"""Tell an area that does not exist in some year from a hole in the table."""

import numpy as np
import xarray as xr

from geoproj.errors import InputError, ProblemList, counted, listing
from geoproj.messages import Message
from geoproj.messages.terms import term


def presence(counts: xr.DataArray, ages_given: np.ndarray, source: str) -> np.ndarray:
    """Return whether each (area, year) exists. Anything else that is missing is an error.

    `counts` are by (code, year, sex, age). `ages_given` says which (year, age group) the table has.
    """
    codes = counts.indexes["code"]
    years = counts.indexes["year"]
    missing = np.isnan(counts.data)
    listed = ~missing.all(axis=(2, 3))
    # Some offices write zeros before an area is founded, and after it is abolished.
    peopled = counts.data.sum(axis=(2, 3), where=~missing) > 0
    founded = np.maximum.accumulate(peopled, axis=1)
    not_yet_abolished = np.maximum.accumulate(peopled[:, ::-1], axis=1)[:, ::-1]
    exists = founded & not_yet_abolished

    problems = ProblemList()
    holes = missing & ages_given[None, :, None, :] & peopled[:, :, None, None]
    if holes.any():
        problems.add(_missing_cells(counts, holes, source))
    gaps = np.argwhere(exists & ~listed)
    if len(gaps):
        where = listing(
            Message("area {codes} in {years}", codes=codes[area], years=years[year])
            for area, year in gaps
        )
        problems.add(
            InputError(
                Message(
                    "{source}: a hole in the table. All counts are missing for {where}, though "
                    "earlier and later years are there. Add them, or start later with --base-from.",
                    source=source,
                    where=where,
                )
            )
        )
    if not peopled[:, -1].any():
        problems.add(
            InputError(
                Message(
                    "{source}: nobody is counted in {last_year}. Check that year.",
                    source=source,
                    last_year=years[-1],
                )
            )
        )
    problems.raise_any()

    always_empty = ~peopled.any(axis=1, keepdims=True)
    return exists | (listed & always_empty)


def _missing_cells(counts: xr.DataArray, holes: np.ndarray, source: str) -> InputError:
    first = counts[np.unravel_index(holes.argmax(), holes.shape)]
    code, year, sex, age = (first[dimension].item() for dimension in counts.dims)
    whose = term(sex) + ", " if counts.sizes["sex"] > 1 else ""
    return InputError(
        Message(
            "{source}: a hole in the table. The count is missing for area {code}, year {year}, "
            "{whose}age {age} ({cells} in all). Add it. If what is missing means nobody, set "
            'blanks = "zero" under [read], or --blanks zero.',
            source=source,
            code=code,
            year=year,
            whose=whose,
            age=age,
            cells=counted(int(holes.sum()), "cell", "cells"),
        )
    )
