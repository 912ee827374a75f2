"""Simulated downloads for whole studies: real Spanish counts and rates, moved to later years.

The register's layout is that of a real file. The others are made up for want of a recording, from
INE's other tables, from the headings that its clients expect, and from Eurostat's JSON-stat.
"""

import json
from functools import cache

import numpy as np
import pandas as pd
from shared import shared

YEARS_LATER = 7
CENSUS_LEVEL = 0.98
PROVINCES = {"39": "Cantabria", "26": "Rioja, La", "51": "Ceuta"}
REGION_OF = {"39": "06", "26": "17", "51": "18"}
SEXES = {"male": "Hombres", "female": "Mujeres"}


@cache
def real(name):
    return pd.read_csv(shared(f"data/{name}"), dtype={"code": str})


def counts(provinces=("39",), towns=None):
    """2019 to 2025. Other provinces borrow Cantabria's towns."""
    rows = real("cantabria/population.csv").assign(year=lambda t: t["year"] + YEARS_LATER)
    rows = rows[rows["code"].isin(sorted(set(rows["code"]))[:towns])]
    return pd.concat(rows.assign(code=code + rows["code"].str[2:]) for code in provinces)


def with_totals(table, totals):
    for column, total in totals.items():
        others = [name for name in table if name not in (column, "Total")]
        sums = table.groupby(others, as_index=False, sort=False)["Total"].sum()
        table = pd.concat([sums.assign(**{column: total}), table])[list(table)]
    return table


def _groups(ages, last):
    def label(age):
        if age == last:
            return f"{age} y más años"
        return f"De {age} a {age + 4} años"

    return ages.map(label)


def _municipal(rows):
    return pd.DataFrame(
        {
            "Municipios": rows["code"] + " " + rows["name"],
            "Sexo": rows["sex"].map(SEXES),
            "Edad": _groups(rows["age"], 100),
            "Periodo": rows["year"].astype(str),
            "Total": rows["population"],
        }
    )


def register(rows):
    table = _municipal(rows[rows["year"] <= 2022])
    table["Periodo"] = "1 de enero de " + table["Periodo"]
    totals = {"Municipios": "Total", "Sexo": "Total", "Edad": "Todas las edades"}
    return with_totals(table, totals).rename(columns={"Edad": "Edad (grupos quinquenales)"})


def census_counts(rows):
    rows = rows[rows["year"] >= 2021]
    return rows.assign(population=(rows["population"] * CENSUS_LEVEL).round())


def census(rows):
    """By nationality, in age groups."""
    table = _municipal(census_counts(rows))
    foreign = table["Total"] // 10
    table = pd.concat(
        [
            table.assign(Nacionalidad="Española", Total=table["Total"] - foreign),
            table.assign(Nacionalidad="Extranjera", Total=foreign),
        ]
    )
    totals = {"Municipios": "Total Nacional", "Sexo": "Total", "Edad": "Todas las edades"}
    return with_totals(table, totals | {"Nacionalidad": "Total"})


def _single_ages(rows):
    closed = rows[rows["age"] < 100]
    fifths = [
        closed.assign(age=closed["age"] + step, population=(closed["population"] + step) // 5)
        for step in range(5)
    ]
    return pd.concat([*fifths, rows[rows["age"] == 100]], ignore_index=True)


def _single_labels(ages):
    return (ages.astype(str) + " años").replace({"1 años": "1 año", "100 años": "100 y más años"})


def census_by_single_age(rows):
    """With a column for each level of area."""
    single = _single_ages(census_counts(rows))
    table = _municipal(single).assign(Edad=_single_labels(single["age"]))
    table.insert(0, "Provincias", single["code"].str[:2].map(lambda c: f"{c} {PROVINCES[c]}"))
    table = with_totals(table, {"Municipios": "", "Sexo": "Total", "Edad": "Todas las edades"})
    table.insert(0, "Total Nacional", "Total Nacional")
    return table


def _province_labels(codes):
    return codes.map({code: f"{code} {name}" for code, name in PROVINCES.items()})


def fertility():
    rows = real("spain-provinces/fertility_rates.csv")
    rows = rows[rows["code"].isin(PROVINCES) & (rows["year"] >= 2018)]
    return pd.DataFrame(
        {
            "Provincias": _province_labels(rows["code"]),
            "Edad": _groups(rows["age"], 50).replace("De 10 a 14 años", "Menos de 15 años"),
            "Periodo": rows["year"].astype(str),
            "Total": (1000 * rows["fertility_rate"]).round(3),
        }
    )


def life_tables():
    """Ceuta's open group starts at 90, and the others' at 95."""
    rates = real("spain-provinces/region_mortality_rates.csv").query("year >= 2018")
    parts = []
    for province, region in REGION_OF.items():
        rows = rates[rates["code"] == region]
        youngest = {"De 0 a 4 años": "0 años", "De 1 a 5 años": "De 1 a 4 años"}
        table = pd.DataFrame(
            {
                "Provincias": f"{province} {PROVINCES[province]}",
                "Sexo": rows["sex"].map(SEXES),
                "Edad": _groups(rows["age"], rows["age"].max()).replace(youngest),
                "Funciones": "Tasa de mortalidad",
                "Periodo": rows["year"].astype(str),
                "Total": (1000 * rows["mx"]).round(6),
            }
        )
        parts += [table.assign(Funciones="Supervivientes", Total=90_000), table]
    return pd.concat(parts)


def projected(rows):
    """2026 to 2041: the last census, growing by 0.2% a year."""
    last = census_counts(rows).query("year == 2025").assign(code=lambda t: t["code"].str[:2])
    start = _single_ages(last.groupby(["code", "sex", "age"], as_index=False)["population"].sum())
    return pd.concat(
        (
            start.assign(year=year, population=start["population"] * 1.002 ** (year - 2025))
            for year in range(2026, 2042)
        ),
        ignore_index=True,
    )


def projection(rows):
    future = projected(rows)
    table = pd.DataFrame(
        {
            "Provincias": _province_labels(future["code"]),
            "Sexo": future["sex"].map(SEXES),
            "Edad": _single_labels(future["age"]),
            "Periodo": future["year"].astype(str),
            "Total": future["population"].round(6),
        }
    )
    totals = {"Provincias": "Total Nacional", "Sexo": "Total", "Edad": "Todas las edades"}
    return with_totals(table, totals)


def as_px(table):
    names = [name for name in table if name != "Total"]
    labels = [table[name].unique() for name in names]
    cube = table.set_index(names)["Total"].reindex(pd.MultiIndex.from_product(labels))

    def quoted(texts):
        return ",".join(f'"{text}"' for text in texts)

    lines = [
        'AXIS-VERSION="2006"',
        'CODEPAGE="iso-8859-15"',
        f"STUB={quoted(names[:-1])}",
        f"HEADING={quoted(names[-1:])}",
        *(f'VALUES("{name}")={quoted(texts)}' for name, texts in zip(names, labels, strict=True)),
        "DATA=\n" + " ".join('".."' if np.isnan(cell) else f"{cell:.12g}" for cell in cube),
    ]
    return "".join(f"{line};\n" for line in lines).encode("iso-8859-15")


def as_csv(table):
    spanish = str.maketrans(",.", ".,")
    figures = table["Total"].map(lambda cell: f"{cell:,.12g}".translate(spanish))
    table = table.drop(columns="Total").assign(Total=figures)
    return table.to_csv(sep=";", index=False).encode("utf-8-sig")


def as_tempus(table):
    names = [name for name in table if name not in ("Periodo", "Total")]
    series = [
        {
            "Nombre": ". ".join(labels),
            "MetaData": [
                {"T3_Variable": name, "Nombre": label[3:], "Codigo": label[:2]}
                if name == "Provincias" and label[0].isdigit()
                else {"T3_Variable": name, "Nombre": label, "Codigo": ""}
                for name, label in zip(names, labels, strict=True)
            ],
            "Data": [
                {"Anyo": int(year), "Valor": value}
                for year, value in zip(points["Periodo"], points["Total"], strict=True)
            ],
        }
        for labels, points in table.groupby(names)
    ]
    return json.dumps(series).encode()


def eurostat_datasets(regions):
    """Long tables by dataset. Each region has the counts of one of Cantabria's towns."""
    rows = counts(towns=len(regions))
    rows = rows.assign(geo=rows["code"].map(dict(zip(rows["code"].unique(), regions, strict=True))))
    rows = rows.assign(sex=rows["sex"].str[0].str.upper(), population=100 * rows["population"])
    labels = {age: f"Y{age}-{age + 4}" for age in range(5, 90, 5)} | {0: "Y_LT5"}

    def long(table, ages, value):
        columns = {"sex": table.get("sex"), "age": ages, "geo": table["geo"]}
        columns |= {"time": table["year"].astype(str), "Total": table[value]}
        return pd.DataFrame(columns).dropna(axis="columns", how="all")

    stocks = long(rows, rows["age"].map(labels).fillna("Y_GE90"), "population")
    stocks = stocks.groupby(["sex", "age", "geo", "time"], as_index=False).sum()
    oldest = stocks[stocks["age"].isin(["Y85-89", "Y_GE90"])].assign(age="Y_GE85")
    oldest = oldest.groupby(["sex", "age", "geo", "time"], as_index=False).sum()
    stocks = with_totals(pd.concat([with_totals(stocks, {"age": "TOTAL"}), oldest]), {"sex": "T"})

    start = _single_ages(rows[rows["year"] == 2019])
    future = pd.concat(
        start.assign(year=year, population=(start["population"] * 1.01 ** (year - 2019)).round())
        for year in range(2019, 2047)
    )
    ages = ("Y" + future["age"].astype(str)).replace({"Y0": "Y_LT1", "Y100": "Y_GE100"})
    future = with_totals(long(future, ages, "population"), {"age": "TOTAL", "sex": "T"})

    country = regions[0][:2]
    mothers = pd.DataFrame({"age": range(15, 50), "rate": 0.04, "geo": country, "year": 2023})
    deaths = pd.DataFrame([(sex, age) for sex in "MF" for age in range(96)], columns=["sex", "age"])
    deaths = deaths.assign(rate=2e-5 * np.exp(0.1 * deaths["age"]), geo=country, year=2023)
    ages = ("Y" + deaths["age"].astype(str)).replace({"Y0": "Y_LT1", "Y95": "Y_GE95"})
    births = long(mothers, "Y" + mothers["age"].astype(str), "rate")
    return {
        "demo_r_pjangrp3": stocks,
        "proj_19rp3": future.assign(projection="BSL"),
        "demo_frate": births.assign(agedef="COMPLET"),
        "demo_mlifetable": long(deaths, ages, "rate").assign(indic_de="DEATHRATE"),
    }


def as_jsonstat(table, query):
    """Answer a query, which maps each parameter to its values."""
    names = [name for name in table if name != "Total"]
    for name in set(names) & set(query):
        table = table[table[name].isin(query[name])]
    since = query.get("sinceTimePeriod", ["0"])[0]
    table = table[table["time"].between(since, query.get("untilTimePeriod", ["9"])[0])]
    positions, keys = zip(*(pd.factorize(table[name], sort=True) for name in names), strict=True)
    size = [len(codes) for codes in keys]
    cells = np.ravel_multi_index(positions, size) if len(table) else []
    dimensions = {
        name: {
            "label": name,
            "category": {
                "index": {code: at for at, code in enumerate(codes)},
                "label": {code: f"Region {code}" if name == "geo" else code for code in codes},
            },
        }
        for name, codes in zip(names, keys, strict=True)
    }
    cube = {"version": "2.0", "class": "dataset", "id": names, "size": size}
    values = dict(zip(map(str, cells), table["Total"].tolist(), strict=True))
    return json.dumps(cube | {"dimension": dimensions, "value": values}).encode()


def nuts_map(regions):
    """Squares in a row."""

    def square(x):
        return [[[x, 50], [x + 1, 50], [x + 1, 51], [x, 51], [x, 50]]]

    features = [
        {
            "type": "Feature",
            "properties": {"NUTS_ID": code, "LEVL_CODE": 3, "CNTR_CODE": code[:2]},
            "geometry": {"type": "Polygon", "coordinates": square(x)},
        }
        for x, code in enumerate(regions)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
