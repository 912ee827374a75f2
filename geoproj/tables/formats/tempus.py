"""The series of INE's Tempus service, as one table."""

import re
from datetime import datetime
from typing import Any

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.formats.jsonvalues import floats_of, text_of
from geoproj.tables.formats.source import Content
from geoproj.tables.phrases.labels import Ages, ages_of
from geoproj.tables.phrases.words import role_of
from geoproj.tables.raw import (
    VALUE,
    RawTable,
    Statement,
    categorical,
    unused,
)

# Tempus stamps midnight in Madrid, which is up to two hours earlier in UTC.
_TEMPUS_OFFSET_MS = 2 * 3600 * 1000


def _series_labels(series: dict[str, Any], codes: dict[str, dict[str, str]]) -> dict[str, str]:
    """Return a series' label in each variable, and add the labels' codes to `codes`."""
    labels: dict[str, str] = {}
    for item in series.get("MetaData") or []:
        variable = item.get("T3_Variable") or item.get("Variable") or item.get("FK_Variable")
        variable_name = variable["Nombre"] if isinstance(variable, dict) else variable
        name = unused(text_of(variable_name), labels)
        label = text_of(item["Nombre"])
        code = text_of(item.get("Codigo") or "")
        first_code = codes.setdefault(name, {}).setdefault(label, code)
        # Two municipalities can share a name.
        labels[name] = label if code == first_code else f"[{code}] {label}"
    return labels or _labels_in_title(series["Nombre"])


def _labels_in_title(title: str) -> dict[str, str]:
    """Split the title of a series that has no metadata, such as "Total. Madrid. Hombres."."""
    separator = r"\. |\.$" if ". " in title else r", "
    parts = [part for part in re.split(separator, text_of(title)) if part]
    return {f"part {number}": part for number, part in enumerate(parts, 1)}


def _periods(points: list[dict[str, Any]]) -> dict[str, list[str]]:
    """Return each point's year, and its date too if that says more than the year does."""
    years = [text_of(point.get("Anyo", point.get("NombrePeriodo", ""))) for point in points]
    dates = [_tempus_date(point.get("Fecha")) for point in points]
    all_on_1_january = all(date[len("YYYY") :] in ("", "-01-01") for date in dates)
    if all_on_1_january and any(years):
        return {"Anyo": years}
    return {"Anyo": years, "Fecha": dates}


def read_tempus(content: Content, all_series: list[dict[str, Any]]) -> RawTable:
    """Read INE's series as one table, with a row for each point of each series."""
    codes: dict[str, dict[str, str]] = {}
    series_labels = [_series_labels(series, codes) for series in all_series]
    _join_age_variables(series_labels, codes)
    points = [point for series in all_series for point in series["Data"]]
    lengths = [len(series["Data"]) for series in all_series]
    series_of_point = np.repeat(np.arange(len(all_series)), lengths)
    names = list(dict.fromkeys(name for labels in series_labels for name in labels))
    limits.require_within(content.source, len(names), limits.MOST_DIMENSIONS, Message("dimensions"))
    if not points:
        raise InputError(
            Message(
                "{source}: the series have no data. Download them again.", source=content.source
            )
        )
    columns = {
        name: categorical([labels.get(name, "") for labels in series_labels], series_of_point)
        for name in names
    }
    for name, texts in _periods(points).items():
        if any(texts):
            columns[unused(name, columns)] = categorical(texts, np.arange(len(points)))
    given = [None if point.get("Secreto") else point.get("Valor") for point in points]
    values = floats_of(content.source, given)
    table = RawTable(content.source, columns, {VALUE: values}, codes=codes, context=[content.stem])
    units = [_unit(series) for series in all_series]
    if len(set(units)) == 1:
        table.statements = [Statement({}, units[0])]
    else:
        table.statements = [
            Statement({name: labels.get(name, "") for name in names}, unit)
            for labels, unit in zip(series_labels, units, strict=True)
        ]
    return table


def _unit(series: dict[str, Any]) -> str:
    """A series' scale and unit in words, such as "Miles Personas"."""
    parts = [series.get(f"T3_{key}") or series.get(key) or "" for key in ("Escala", "Unidad")]
    words = [part.get("Nombre") or "" if isinstance(part, dict) else part for part in parts]
    return " ".join(map(text_of, words)).strip()


def _join_age_variables(
    series_labels: list[dict[str, str]], codes: dict[str, dict[str, str]]
) -> None:
    """Single ages, groups, the open group and all ages each come under a variable of their own."""
    found: dict[str, set[str]] = {}
    for labels in series_labels:
        for name, label in labels.items():
            found.setdefault(name, set()).add(label)
    named = [name for name in found if role_of(name) == "age"]
    if not named:
        return
    ageless = [labels for labels in series_labels if labels.keys().isdisjoint(named)]
    beside_ages = {
        name for labels in series_labels if not labels.keys().isdisjoint(named) for name in labels
    }
    # A variable of another name holds ages if it stands in for them wherever they are lacking.
    variables = named + [
        name
        for name, labels in found.items()
        if name not in beside_ages
        and all(map(ages_of, labels))
        and (
            all(name in own for own in ageless) or any(isinstance(ages_of(x), Ages) for x in labels)
        )
    ]
    if any(len(labels.keys() & variables) > 1 for labels in series_labels):
        return
    for name in variables[1:]:
        codes.setdefault(named[0], {}).update(codes.pop(name, {}))
        for labels in series_labels:
            if name in labels:
                labels[named[0]] = labels.pop(name)


def _tempus_date(stamp: Any) -> str:
    """Return the day in Madrid as YYYY-MM-DD, from ISO text or milliseconds since 1970."""
    if isinstance(stamp, str) and re.search(r"T[\d:.]+(Z|[-+]\d\d:?\d\d)$", stamp):
        stamp = 1000 * datetime.fromisoformat(stamp).timestamp()
    if isinstance(stamp, int | float):
        return str(np.datetime64(int(stamp) + _TEMPUS_OFFSET_MS, "ms"))[:10]
    return text_of(stamp or "")[:10]
