"""The study of a Spanish province's municipalities, or of all Spain's, from INE's tables."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geoproj.api.fetched.downloads import INE_PAGE, Downloads, Unusable
from geoproj.api.fetched.extracts import municipal_counts, provincial_table
from geoproj.api.fetched.folder import Derived, Draft, years_of
from geoproj.api.fetched.joining import KEYS, common_ages, join
from geoproj.api.fetched.rates import as_last_published
from geoproj.api.inputs.areas import HORIZON
from geoproj.errors import InputError, StudyError, listing
from geoproj.messages import Message, joined
from geoproj.notes import Notes
from geoproj.tables.formats.maps import spain
from geoproj.tables.tidy import FERTILITY, MORTALITY, POPULATION

PROVINCES = [f"{number:02}" for number in range(1, 53)]
NATIONAL_REGISTER = "33570"
# The register's table for each province, in the order of their codes.
REGISTERS = """
    33686 33576 33584 33645 33698 33704 33710 33716 33728 33734
    33740 33752 33758 33764 33770 33776 33788 33794 33800 33782
    33806 33812 33818 33824 33830 33890 33836 33842 33848 33854
    33860 33866 33692 33872 33878 33884 33896 33902 33746 33908
    33914 33920 33926 33932 33938 33944 33950 33722 33956 33962 33968 33974
"""
REGISTER_OF = dict(zip(PROVINCES, REGISTERS.split(), strict=True))
# Of each list, the first table that can be used is taken.
CENSUSES = ["68535", "68542"]
FERTILITY_RATES = ["29295"]
LIFE_TABLES = ["67235", "27155"]
PROJECTIONS = ["36726"]
# A census must have at least these age groups.
FIVE_YEAR_GROUPS = np.arange(0, 90, 5)

Reader = Callable[[Mapping[str, str], Notes, Path], pd.DataFrame]


def province_code(given: str | int) -> str:
    code = str(given).strip().zfill(2)
    if code not in PROVINCES:
        raise StudyError(
            Message(
                "There is no province '{given}'. Give INE's code, from 01 to 52: Cantabria is 39.",
                given=given,
            )
        )
    return code


def ine_study(province: str | None, downloads: Downloads) -> Draft:
    """Draft the study of one province, or of all of them."""
    names = spain().groupby("province")["province_name"].first()
    provinces = {code: names[code] for code in ([province] if province else PROVINCES)}
    draft = Draft(province or "spain", {"title": provinces[province] if province else "Spain"})
    population = _add_population(draft, province, downloads)
    provinces = {code: provinces[code] for code in sorted(set(population["code"].str[:2]))}
    if province is None:
        draft.settings["parent_by"] = "province"
        if absent := sorted(set(PROVINCES) - set(provinces)):
            draft.remarks.append(
                Message(
                    "The census has no municipality of province {absent}.", absent=listing(absent)
                )
            )

    jump_off = int(population["year"].max())
    draft.settings["to"] = jump_off + HORIZON
    parts: list[tuple[str, str, list[str], Reader]] = [
        ("fertility", Message("fertility rates"), FERTILITY_RATES, _fertility),
        ("mortality", Message("life tables"), LIFE_TABLES, _mortality),
        ("parent", Message("official projection"), PROJECTIONS, partial(_projection, jump_off)),
    ]
    for key, what, tables, read in parts:
        try:
            table, rows = downloads.first_of_ine(tables, partial(read, provinces, draft.reading))
        except Unusable as error:
            draft.remarks.append(
                Message("The study goes without INE's {what}. {error}", what=what, error=error)
            )
            continue
        account = Message(
            "The {what} for {years_of}, cut from INE's table {table}.",
            what=what,
            years_of=years_of(rows),
            table=table,
        )
        draft.tables[key] = Derived(rows, account)
        if key == "parent":
            draft.settings["to"] = int(rows["year"].max())
    return draft


def _add_population(draft: Draft, province: str | None, downloads: Downloads) -> pd.DataFrame:
    """Join the register to the census, and return the census."""
    registers = [REGISTER_OF[province]] if province else []

    def read_register(path: Path) -> pd.DataFrame:
        return municipal_counts(
            path, province, draft.reading, national=NATIONAL_REGISTER in path.name
        )

    def read_census(path: Path) -> pd.DataFrame:
        counts = municipal_counts(path, province, draft.reading, national=True)
        if not np.isin(FIVE_YEAR_GROUPS, common_ages(register, counts)).all():
            raise InputError(
                Message(
                    "{path}: it does not share five-year age groups with the register.", path=path
                )
            )
        return counts

    register_table, register = downloads.first_of_ine(
        [*registers, NATIONAL_REGISTER], read_register
    )
    census_table, census = downloads.first_of_ine(CENSUSES, read_census)
    both = (register, census)
    names = pd.concat([table[["code", "name"]].drop_duplicates().astype(str) for table in both])
    name_of = dict(zip(names["code"], names["name"], strict=True))
    codes = pd.CategoricalDtype(sorted(name_of))
    try:
        series = join(*(table[[*KEYS, "population"]].astype({"code": codes}) for table in both))
    except InputError as error:
        pages = joined(Message(" and "), map(INE_PAGE.format, (register_table, census_table)))
        raise InputError(
            Message(
                "{error} Check the tables, or download them by hand: {pages}",
                error=error,
                pages=pages,
            )
        ) from None
    series.rows.insert(1, "name", series.rows["code"].map(name_of))

    draft.settings["credit"] = Message(
        "INE, CC BY 4.0; register before {first_census_year} adjusted to the census",
        first_census_year=series.first_census_year,
    )
    draft.remarks += series.account
    draft.tables["population"] = Derived(
        series.rows,
        Message(
            "The municipal register from {least} (INE's table {register_table}), joined to the "
            "annual census to {most} (table {census_table}). Years before {first_census_year} are "
            "adjusted to the census's level.",
            least=register["year"].min(),
            register_table=register_table,
            most=census["year"].max(),
            census_table=census_table,
            first_census_year=series.first_census_year,
        ),
    )
    return census


def _fertility(provinces: Mapping[str, str], notes: Notes, path: Path) -> pd.DataFrame:
    rates = as_last_published(provincial_table(path, FERTILITY, provinces, notes), path)
    # The rate for "under 15" is that of girls of 10 to 14.
    return rates.assign(age=rates["age"].replace(0, 10))


def _mortality(provinces: Mapping[str, str], notes: Notes, path: Path) -> pd.DataFrame:
    return as_last_published(provincial_table(path, MORTALITY, provinces, notes), path)


def _projection(
    jump_off: int, provinces: Mapping[str, str], notes: Notes, path: Path
) -> pd.DataFrame:
    rows = provincial_table(path, POPULATION, provinces, notes)
    if "year" not in rows or rows["year"].max() <= jump_off:
        raise InputError(
            Message(
                "{path}: it does not go past the last count, {jump_off}.",
                path=path,
                jump_off=jump_off,
            )
        )
    return rows
