"""The name of the territory that some areas make up, so far as the data give it."""

from functools import cache

import pandas as pd

from geoproj.messages import Message, joined
from geoproj.present.alphabet import sort_key
from geoproj.tables.formats.maps import spain_labels
from geoproj.territory.codes import name_keys
from geoproj.territory.record import ONE_PARENT
from geoproj.territory.register import ONE_AREA

# No more parts than this are listed in a name.
MOST_PARTS = 4
# Other countries have codes of five digits too, so this share of the names must be INE's.
LEAST_SHARE_OF_NAMES = 0.5
# An older table lacks the newer municipalities. Their numbers start at 900, but for these.
RESTORED_MUNICIPALITIES = ("18065", "18077", "18106")


def name_of(areas: pd.DataFrame, total_row: str | None = None) -> str | None:
    """`areas` has `name` and `parent_name` by code. `total_row` names their sum in the table."""
    parents = sorted(set(areas["parent_name"]), key=sort_key)
    if len(parents) == 1 and _is_name(parents[0]) and len(areas) > 1:
        # A study may keep some of a province's towns only, and INE's list shows that.
        return _in_spain(areas, parent=parents[0]) or parents[0]
    if len(areas) == 1:
        return next(filter(_is_name, [areas["name"].iloc[0], *parents]), total_row)
    of_parents = _listed(parents) if all(map(_is_name, parents)) else None
    return _in_spain(areas) or total_row or of_parents


def _is_name(label: str) -> bool:
    is_code = any(map(str.isdigit, label)) and " " not in label
    return not is_code and label not in (ONE_PARENT, ONE_AREA)


def _listed(names: list[str]) -> str | None:
    if len(names) == 1:
        return names[0]
    if len(names) > MOST_PARTS:
        return None
    return Message("{others} and {last}", others=joined(", ", names[:-1]), last=names[-1])


@cache
def _municipalities() -> pd.DataFrame:
    """INE's list, without the common lands, in which nobody lives."""
    towns = spain_labels().set_index("code")
    is_new = (towns.index.str[2] == "9") | towns.index.isin(RESTORED_MUNICIPALITIES)
    return towns.assign(is_new=is_new)[towns["province"] <= "52"]


@cache
def _provinces() -> pd.DataFrame:
    return _municipalities().groupby("province")[["province_name", "region_name"]].first()


def _in_spain(areas: pd.DataFrame, parent: str | None = None) -> str | None:
    """Name Spain, or some of its regions or provinces, from the codes of their parts."""
    if not areas.index.str.fullmatch(r"\d{5}|\d{2}").all():
        return None
    towns = _municipalities()
    provinces = _provinces()
    are_provinces = len(areas.index[0]) == 2
    if not _has_their_names(areas, provinces["province_name"] if are_provinces else towns["name"]):
        return None
    held = provinces[provinces.index.isin(areas.index.str[:2].unique())]
    name = _of_provinces(held, provinces)
    expected = towns.index[towns["province"].isin(held.index) & ~towns["is_new"]]
    if name is None or are_provinces or set(expected.tolist()) <= set(areas.index.tolist()):
        return parent or name
    if parent not in (None, name):
        return parent
    return Message("{count:,} municipalities of {territory}", count=len(areas), territory=name)


def _has_their_names(areas: pd.DataFrame, official: pd.Series) -> bool:
    # A sample tells one country from another as well as thousands of names do.
    sample = areas["name"].iloc[:: max(len(areas) // 50, 1)]
    alike = [
        code in official.index and bool(name_keys(name) & name_keys(official[code]))
        for code, name in sample.items()
    ]
    return sum(alike) > LEAST_SHARE_OF_NAMES * len(alike)


def _of_provinces(held: pd.DataFrame, provinces: pd.DataFrame) -> str | None:
    if len(held) == len(provinces):
        return Message("Spain")
    regions = sorted(set(held["region_name"]), key=sort_key)
    are_whole_regions = provinces["region_name"].isin(regions).sum() == len(held)
    if are_whole_regions and len(regions) < len(held):
        return _listed(regions)
    return _listed(sorted(held["province_name"], key=sort_key))
