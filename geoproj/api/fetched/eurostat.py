"""The study of a country's NUTS 3 regions, from Eurostat's tables and GISCO's boundaries."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geoproj.api.fetched.downloads import Downloads, Unusable
from geoproj.api.fetched.extracts import raw_table, read_rows, where, without_blanks
from geoproj.api.fetched.folder import Derived, Draft, years_of
from geoproj.api.fetched.rates import as_last_published
from geoproj.api.inputs.areas import HORIZON
from geoproj.errors import InputError, StudyError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.formats.maps import read_layers
from geoproj.tables.raw import RawTable
from geoproj.tables.tidy import FERTILITY, MORTALITY, POPULATION, Kind

COUNTS = "demo_r_pjangrp3"
PROJECTION = "proj_19rp3"
FERTILITY_RATES = "demo_frate"
LIFE_TABLES = "demo_mlifetable"
NUTS_YEARS = (2024, 2021, 2016, 2013)
# Where Eurostat's code is not ISO's.
OWN_CODES = {"GR": "EL", "GB": "UK"}
# Residents of no region have codes such as FRXXX and BEZZZ.
NO_REGION = ("XXX", "ZZZ")
MOTHERS_AGES = ["Y10-14", *(f"Y{age}" for age in range(15, 50)), "Y_GE50"]
EVERYONE = {"sex": ["T"], "age": ["TOTAL"]}
MAP_CREDIT = Message("© EuroGeographics, for non-commercial use")
MAP_TERMS = Message(
    "GISCO's boundaries are © EuroGeographics. They are for non-commercial use only, and every "
    "map must carry that credit, which the study's 'credit' does."
)


def country_code(given: str) -> str:
    code = str(given).strip().upper()
    if not re.fullmatch("[A-Z]{2}", code):
        raise StudyError(
            Message(
                "'{given}' is not a country's code. Give its two letters, such as BE.", given=given
            )
        )
    return OWN_CODES.get(code, code)


def eurostat_study(country: str, downloads: Downloads) -> Draft:
    """Draft the study of a country's regions."""
    draft = Draft(country, {"title": Message("NUTS 3 regions of {country}", country=country)})
    counts = _add_population(draft, country, downloads)
    _add_boundaries(draft, country, set(counts["code"]), downloads)
    first, jump_off = int(counts["year"].min()), int(counts["year"].max())
    draft.settings["to"] = jump_off + HORIZON
    parts: list[tuple[str, str, str, Callable[[str, Downloads], pd.DataFrame]]] = [
        ("fertility", Message("fertility rates"), FERTILITY_RATES, partial(_fertility, first)),
        ("mortality", Message("life tables"), LIFE_TABLES, partial(_mortality, first)),
        ("parent", Message("baseline projection"), PROJECTION, partial(_projection, jump_off)),
    ]
    for key, what, dataset, read in parts:
        try:
            with downloads.reading_eurostat(dataset):
                rows = read(country, downloads)
        except Unusable as error:
            draft.remarks.append(
                Message("The study goes without Eurostat's {what}. {error}", what=what, error=error)
            )
            continue
        draft.tables[key] = Derived(
            rows,
            Message(
                "The country's {what} for {years_of}, from {dataset}.",
                what=what,
                years_of=years_of(rows),
                dataset=dataset,
            ),
        )
    return draft


def _add_population(draft: Draft, country: str, downloads: Downloads) -> pd.DataFrame:
    """The regions of the last year, in the years when all of them were counted."""
    with downloads.reading_eurostat(COUNTS):
        totals = _regional_totals(COUNTS, {}, country, downloads)
        last = totals["year"].max()
        regions = sorted(totals["code"][totals["year"] == last])
        path = downloads.eurostat(COUNTS, {"geo": regions}, f"{COUNTS}_{country}")
        raw = _selected(raw_table(path), {"geo": regions})
        rows = _read(raw, POPULATION, draft.reading)
        counted_in_full = rows.groupby(["year", "code"])["population"].agg(
            lambda cells: cells.notna().all()
        )
        is_whole = counted_in_full.groupby("year").sum() == len(regions)
        if not is_whole.any():
            raise InputError(
                Message(
                    "{path}: in no year does it count all of {regions}.",
                    path=path,
                    regions=listing(regions),
                )
            )
    if len(partial_years := is_whole.index[~is_whole]):
        draft.remarks.append(
            Message(
                "Left out {partial_years}, for which Eurostat lacks counts for some of today's "
                "regions.",
                partial_years=listing(partial_years, 15),
            )
        )
    rows = rows[rows["year"].isin(is_whole.index[is_whole])]
    names = {code: label for label, code in _codes(raw, _dimension(raw, regions)).items()}
    rows.insert(1, "name", rows["code"].map(names))
    draft.tables["population"] = Derived(
        rows,
        Message(
            "The counts of {regions} for {years_of}, from {counts}.",
            regions=counted(len(regions), "region", "regions"),
            years_of=years_of(rows),
            counts=COUNTS,
        ),
    )
    return rows


def _regional_totals(
    dataset: str, select: dict[str, list[str]], country: str, downloads: Downloads
) -> pd.DataFrame:
    """List the `code` and `year` of each total that a dataset has for a country's regions."""
    query = {**select, **EVERYONE, "geoLevel": ["nuts3"]}
    raw = raw_table(path := downloads.eurostat(dataset, query, f"{dataset}_regions"))
    codes = [code for name in raw.labels for code in _codes(raw, name).values()]
    is_region = re.compile(f"{country}[0-9A-Z]{{3}}").fullmatch
    regions = [c for c in codes if is_region(c) and c != "TOTAL" and not c.endswith(NO_REGION)]
    if regions:
        totals = _read(_selected(raw, {**select, **EVERYONE, "geo": regions}), POPULATION)
        if len(totals := totals[totals["population"] > 0]):
            return totals
    raise InputError(
        Message(
            "{path}: it has no NUTS 3 region of '{country}'. Check the country's code.",
            path=path,
            country=country,
        )
    )


def _add_boundaries(draft: Draft, country: str, regions: set[str], downloads: Downloads) -> None:
    """Take the latest edition of NUTS that has exactly these regions, or else the nearest."""
    editions = {}
    failure: object = ""
    for year in NUTS_YEARS:
        try:
            layer = next(iter(read_layers(downloads.nuts_boundaries(year)).values()))
        except Unusable as error:
            failure = failure or error
            continue
        editions[year] = layer[layer["NUTS_ID"].str.fullmatch(f"{country}...")]
        if set(editions[year]["NUTS_ID"]) == regions:
            break
    drawn = {year: set(layer["NUTS_ID"]) for year, layer in editions.items()}
    if not any(codes & regions for codes in drawn.values()):
        draft.settings |= {"credit": "Eurostat", "boundaries": "none"}
        draft.remarks.append(
            Message(
                "GISCO gave no map of these regions, so there is none. {failure}", failure=failure
            )
        )
        return
    year = min(drawn, key=lambda year: (len(regions - drawn[year]), len(drawn[year] - regions)))
    if undrawn := sorted(regions - drawn[year]):
        draft.remarks.append(
            Message(
                "NUTS {year} is the nearest map, but it lacks {undrawn}.",
                year=year,
                undrawn=listing(undrawn),
            )
        )
    if uncounted := sorted(drawn[year] - regions):
        draft.remarks.append(
            Message(
                "The study is not of the whole country: the last counts lack {uncounted}.",
                uncounted=listing(uncounted),
            )
        )
    shapes = editions[year][["NUTS_ID", "geometry"]]
    draft.tables["boundaries"] = Derived(
        shapes,
        Message("Cut from GISCO's NUTS {year}, {map_credit}.", year=year, map_credit=MAP_CREDIT),
    )
    draft.settings |= {
        "credit": Message("Eurostat. Boundaries: {map_credit}", map_credit=MAP_CREDIT),
        "code_column": "NUTS_ID",
    }
    draft.remarks.append(MAP_TERMS)


def _fertility(since: int, country: str, downloads: Downloads) -> pd.DataFrame:
    select = {"geo": [country], "agedef": ["COMPLET"], "age": MOTHERS_AGES}
    return _rates(FERTILITY_RATES, select, FERTILITY, since, downloads)


def _mortality(since: int, country: str, downloads: Downloads) -> pd.DataFrame:
    select = {"geo": [country], "indic_de": ["DEATHRATE"], "sex": ["M", "F"]}
    return _rates(LIFE_TABLES, select, MORTALITY, since, downloads)


def _rates(
    dataset: str, select: dict[str, list[str]], kind: Kind, since: int, downloads: Downloads
) -> pd.DataFrame:
    query = {**select, "sinceTimePeriod": [str(since)]}
    path = downloads.eurostat(dataset, query, f"{dataset}_{select['geo'][0]}")
    raw = without_blanks(_selected(raw_table(path), select))
    # The open age group changes with the years, so each is read by itself.
    time = next(name for name, column in raw.labels.items() if column[0].isdecimal())
    years = raw.labels[time]
    parts = [_read(where(raw, np.asarray(years == year)), kind) for year in years.categories]
    return as_last_published(pd.concat(parts, ignore_index=True), path)


def _projection(jump_off: int, country: str, downloads: Downloads) -> pd.DataFrame:
    """The sum of the regions' baselines. Their codes are of NUTS 2016, and may not be today's."""
    baseline = {"projection": ["BSL"]}
    regions = sorted(set(_regional_totals(PROJECTION, baseline, country, downloads)["code"]))
    select = {**baseline, "geo": regions, "sex": ["M", "F"]}
    span = {"sinceTimePeriod": [str(jump_off)], "untilTimePeriod": [str(jump_off + HORIZON)]}
    path = downloads.eurostat(PROJECTION, select | span, f"{PROJECTION}_{country}")
    rows = _read(_selected(raw_table(path), select), POPULATION)
    if rows["population"].isna().any() or set(rows["code"]) != set(regions):
        raise InputError(Message("{path}: some of its figures are missing.", path=path))
    if rows["year"].max() <= jump_off:
        raise InputError(
            Message(
                "{path}: it does not go past the last count, {jump_off}.",
                path=path,
                jump_off=jump_off,
            )
        )
    keys = [key for key in ("year", "sex", "age") if key in rows]
    return rows.groupby(keys, observed=True, as_index=False)["population"].sum()


def _codes(raw: RawTable, dimension: str) -> dict[str, str]:
    declared = raw.codes.get(dimension, {})
    return {label: declared.get(label, label) for label in raw.labels[dimension].categories}


def _dimension(raw: RawTable, codes: list[str]) -> str:
    """Find a dimension by its codes, since its heading is a sentence that Eurostat may reword."""
    for name in raw.labels:
        if set(codes) & set(_codes(raw, name).values()):
            return name
    raise InputError(
        Message("{source}: it has no figures for {codes}.", source=raw.source, codes=listing(codes))
    )


def _selected(raw: RawTable, select: dict[str, list[str]]) -> RawTable:
    """Keep only what was asked for, whatever came, and put the places first."""
    kept = np.ones(len(raw), dtype=bool)
    for codes in select.values():
        name = _dimension(raw, codes)
        labels = [label for label, code in _codes(raw, name).items() if code in codes]
        kept &= raw.labels[name].isin(labels)
    if np.isnan(next(iter(raw.values.values()))[kept]).all():
        raise InputError(
            Message(
                "{source}: it has no figures for {geo}.",
                source=raw.source,
                geo=listing(select["geo"]),
            )
        )
    part = where(raw, kept)
    geo = _dimension(part, select["geo"])
    return replace(part, labels={geo: part.labels[geo], **part.labels})


def _read(raw: RawTable, kind: Kind, notes: Notes | None = None) -> pd.DataFrame:
    """Read a selection, whose places come first, under their codes."""
    geo = next(iter(raw.labels))
    codes = pd.Categorical(raw.labels[geo].map(_codes(raw, geo), na_action="ignore"))
    rest = where(raw, np.ones(len(raw), dtype=bool), without=[geo])
    values = {kind.measures[0]: next(iter(raw.values.values()))}
    coded = replace(rest, labels={"code": codes, **rest.labels}, values=values)
    return read_rows(coded, kind, Notes() if notes is None else notes).astype({"code": str})
