"""Check a table of flows, and add it up by year and pair of areas."""

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.spatial.alignment import as_codes


def flows_between_areas(flows: pd.DataFrame, year: int | None = None) -> pd.DataFrame:
    """Add up the moves by year, origin and destination. With no years, the year is 0."""
    if absent := [name for name in ("origin", "destination", "flow") if name not in flows]:
        raise InputError(f"The flows have no column {listing(absent)}. Read them with read_flows.")
    if not (pd.to_numeric(flows["flow"], errors="coerce") >= 0).all():
        raise InputError("Some flows are missing or negative. Give every row a count of moves.")
    table = pd.DataFrame({end: as_codes(flows[end]) for end in ("origin", "destination")})
    table["year"] = flows["year"].to_numpy() if "year" in flows else 0
    table["flow"] = flows["flow"].to_numpy(float)
    if year is not None and year not in table["year"].to_numpy():
        raise InputError(
            f"The flows have no year {year}. Choose from {listing(np.unique(table['year']), 40)}."
        )
    kept = table["origin"] != table["destination"]
    if year is not None:
        kept &= table["year"] == year
    return table[kept].groupby(["year", "origin", "destination"], as_index=False)["flow"].sum()
