"""Download offices' tables, or whole studies. No other part of geoproj touches the network.

It was built from the services' documentation and recorded replies, and was never tried against
the live services.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, Unpack

from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.eurostat import fetch_dataset
from geoproj.tables.fetch.ine import fetch_table as fetch_ine_table
from geoproj.tables.fetch.keeping import Select
from geoproj.tables.fetch.pxweb import fetch_table as fetch_pxweb_table
from geoproj.tables.fetch.record import Download

__all__ = ["Download", "FetchedStudy", "eurostat", "eurostat_study", "ine", "ine_study", "pxweb"]


class FetchKeywords(TypedDict, total=False):
    """How to download.

    Attributes
    ----------
    base_url : str
        A mirror or a mock, which replaces the scheme and host of every address. The default is
        the environment's `GEOPROJ_BASE_URL`, or else the service itself.
    refresh : bool
        Download again what is already there.
    timeout : float
        The seconds for which a server may stay silent; 60 by default.
    max_size : float
        The most megabytes that one table may have; 2,000 by default.
    max_wait : float
        The most seconds to wait between all the attempts at one request; 300 by default.
    progress : callable
        Called with a description of each stage, and 0.
    """

    base_url: str | None
    refresh: bool
    timeout: float
    max_size: float
    max_wait: float
    progress: Callable[[str, int], None] | None


@dataclass(frozen=True)
class FetchedStudy:
    """A study that was made from an office's tables, and is ready to run.

    Parameters
    ----------
    path : pathlib.Path
        The study file.
    downloads : list of Download
        The office's files, with their sources, dates and hashes.
    notes : list of str
        What was adjusted, and what the study goes without.
    """

    path: Path
    downloads: list[Download]
    notes: list[str]


def ine(
    table: str | int,
    out: str | Path,
    *,
    select: Select | None = None,
    **options: Unpack[FetchKeywords],
) -> Download:
    """Download a table from Spain's INE.

    Parameters
    ----------
    table : str or int
        The table's number, which follows `t=` in the address of its page.
    out : path
        The file to write. Its suffix chooses `.px`, `.csv`, `.xlsx` or `.json`.
    select : mapping, optional
        The values to keep of each variable, by name or code. `nult` keeps the last so many
        periods, and `date` a range such as `20200101:20241231`. A selection comes as JSON.
    **options
        How to download. `FetchKeywords` describes each option.

    Returns
    -------
    Download
        The file, with its source, date and hash.

    Examples
    --------
    >>> import geoproj
    >>> register = geoproj.fetch.ine(33570, "register.px")  # doctest: +SKIP
    >>> population = geoproj.read_population(register.path)  # doctest: +SKIP
    """
    return fetch_ine_table(Client(**options), table, out, select)


def eurostat(
    code: str,
    out: str | Path,
    *,
    select: Select | None = None,
    **options: Unpack[FetchKeywords],
) -> Download:
    """Download a dataset from Eurostat, as JSON-stat.

    Parameters
    ----------
    code : str
        The dataset's code, such as `demo_r_pjangrp3`.
    out : path
        The file to write.
    select : mapping, optional
        The codes to keep of each dimension. `sinceTimePeriod`, `untilTimePeriod`,
        `lastTimePeriod` and `geoLevel` serve as names too.
    **options
        How to download. `FetchKeywords` describes each option.

    Returns
    -------
    Download
        The file, with its source, date and hash.

    Examples
    --------
    >>> import geoproj
    >>> regions = {"geo": ["BE335", "BE336"]}
    >>> geoproj.fetch.eurostat("demo_r_pjangrp3", "be.json", select=regions)  # doctest: +SKIP
    """
    return fetch_dataset(Client(**options), code, out, select)


def pxweb(
    url: str,
    out: str | Path,
    *,
    select: Select | None = None,
    **options: Unpack[FetchKeywords],
) -> Download:
    """Download a table from a PxWeb server, as JSON-stat, in as many parts as its limits need.

    Parameters
    ----------
    url : str
        The table's address in version 1 or 2 of the API.
    out : path
        The file to write.
    select : mapping, optional
        The values to keep of each variable, by code, by label, or by a pattern with `*` or `?`.
        A variable that is not named keeps all its values.
    **options
        How to download. `FetchKeywords` describes each option.

    Returns
    -------
    Download
        The file, with its source, date and hash.

    Examples
    --------
    >>> import geoproj
    >>> table = "https://data.ssb.no/api/v0/en/table/07459"
    >>> geoproj.fetch.pxweb(table, "norway.json", select={"Tid": "202*"})  # doctest: +SKIP
    """
    return fetch_pxweb_table(Client(**options), url, out, select)


def ine_study(
    province: str | int, out: str | Path, **options: Unpack[FetchKeywords]
) -> FetchedStudy:
    """Make the study of a Spanish province's municipalities from INE's tables.

    It has the municipal register joined to the annual census, the province's fertility and life
    tables, and INE's projection as the parent.

    Parameters
    ----------
    province : str or int
        INE's code, from 1 to 52, or `"all"` for the whole of Spain.
    out : path
        The folder to write.
    **options
        How to download. `FetchKeywords` describes each option.

    Returns
    -------
    FetchedStudy
        The study file, the downloads and the notes.

    Examples
    --------
    >>> import geoproj
    >>> study = geoproj.fetch.ine_study(39, "cantabria")  # doctest: +SKIP
    >>> result = geoproj.project(study.path)  # doctest: +SKIP
    """
    place = None if province == "all" else str(province)
    return _study(Client(**options), out, province=place)


def eurostat_study(country: str, out: str | Path, **options: Unpack[FetchKeywords]) -> FetchedStudy:
    """Make the study of a country's NUTS 3 regions from Eurostat's tables and GISCO's boundaries.

    The boundaries are for non-commercial use, and the study's maps credit EuroGeographics.

    Parameters
    ----------
    country : str
        The country's two letters, such as `BE`.
    out : path
        The folder to write.
    **options
        How to download. `FetchKeywords` describes each option.

    Returns
    -------
    FetchedStudy
        The study file, the downloads and the notes.

    Examples
    --------
    >>> import geoproj
    >>> study = geoproj.fetch.eurostat_study("BE", "belgium")  # doctest: +SKIP
    >>> result = geoproj.project(study.path)  # doctest: +SKIP
    """
    return _study(Client(**options), out, country=str(country))


def _study(client: Client, out: str | Path, **place: str | None) -> FetchedStudy:
    from geoproj.api.fetched.offices import OnlineOffices
    from geoproj.api.fetched.study import fetch_study

    offices = OnlineOffices(client)
    path, remarks = fetch_study(offices, Path(out), **place)
    return FetchedStudy(path, offices.downloads, [*offices.notes, *remarks])
