"""The projected population as PC-Axis and JSON-stat 2, for a statistical office's data bank."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from geoproj.present.findings import Findings

# The characters of text on a line, safely within the 256 that PC-Axis allows.
PX_LINE = 200
DECIMALS = 6


@dataclass(frozen=True)
class _Dimension:
    key: str
    title: str
    codes: list[str]
    labels: list[str]


def _dimensions(findings: Findings) -> list[_Dimension]:
    """Return the dimensions, in the order in which the population table's rows run."""

    def title(key: str) -> str:
        return findings.words.section("dimensions")[key]

    codes = [
        code
        for piece in findings.pieces("population", None)
        for code in pd.unique(piece["code"].to_pandas())
    ]
    names = findings.areas["name"]
    labels = [code if names[code] == code else f"{code} {names[code]}" for code in codes]
    found = [_Dimension("area", title("area"), codes, labels)]

    one_area = findings.table("population", findings.areas.index[:1])
    for key in one_area.columns[1:-1]:
        values = list(one_area[key].unique())
        codes = [str(value) for value in values]
        if key == "sex":
            labels = [findings.words("men" if sex == "male" else "women") for sex in values]
        elif key == "age":
            labels = _age_labels(values)
        else:
            labels = codes
        found.append(_Dimension(key, title(key), codes, labels))
    return found


def _age_labels(first_ages: list[int]) -> list[str]:
    """Name the age groups that start at these ages.

    >>> _age_labels([0, 1, 5])
    ['0', '1-4', '5+']
    """
    closed = [
        f"{first}-{following - 1}" if following - first > 1 else str(first)
        for first, following in pairwise(first_ages)
    ]
    return [*closed, f"{first_ages[-1]}+"]


def _rows(findings: Findings, width: int) -> Iterator[list[str]]:
    """Yield the figures as text, `width` at a time, without trailing zeros."""
    for piece in findings.pieces("population", None):
        figures = np.round(piece["population"].to_numpy().astype(float), DECIMALS)
        for row in figures.reshape(-1, width).tolist():
            yield [f"{value:.{DECIMALS}f}".rstrip("0").rstrip(".") for value in row]


def _title(findings: Findings) -> str:
    if findings.options["simulated"]:
        return f"{findings.title} ({findings.words('simulated_short')})"
    return findings.title


def _quoted(text: str) -> str:
    """PC-Axis cannot escape a double quote, and splits a long text over several lines."""
    text = " ".join(text.replace('"', "'").split())
    return "\n".join(f'"{text[at : at + PX_LINE]}"' for at in range(0, len(text) or 1, PX_LINE))


def _listed(texts: list[str]) -> str:
    return ",\n".join(map(_quoted, texts))


def write_pcaxis(findings: Findings, path: Path) -> None:
    dimensions = _dimensions(findings)
    say = findings.words
    decimals = 0 if findings.options["round"] else DECIMALS
    keys = {
        "AXIS-VERSION": _quoted("2013"),
        "CODEPAGE": _quoted("utf-8"),
        "LANGUAGE": _quoted(say.lang),
        "CREATION-DATE": _quoted(f"{datetime.now():%Y%m%d %H:%M}"),
        "DECIMALS": str(decimals),
        "SHOWDECIMALS": "0",
        "MATRIX": _quoted("GEOPROJ"),
        "SUBJECT-CODE": _quoted("POP"),
        "SUBJECT-AREA": _quoted(say.section("indicators")["population"]),
        "TITLE": _quoted(_title(findings)),
        "CONTENTS": _quoted(say("title")),
        "UNITS": _quoted(say.section("units")["people"]),
        "STUB": ",".join(_quoted(dimension.title) for dimension in dimensions[:-1]),
        "HEADING": _quoted(dimensions[-1].title),
    }
    for dimension in dimensions:
        keys[f"VALUES({_quoted(dimension.title)})"] = _listed(dimension.labels)
    years = dimensions[1]
    keys[f"TIMEVAL({_quoted(years.title)})"] = "TLIST(A1),\n" + _listed(years.codes)
    for dimension in dimensions:
        keys[f"CODES({_quoted(dimension.title)})"] = _listed(dimension.codes)
    keys["SOURCE"] = _quoted(findings.source)
    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        file.write('CHARSET="ANSI";\n')
        file.writelines(f"{key}={value};\n" for key, value in keys.items())
        file.write("DATA=\n")
        file.writelines(" ".join(row) + "\n" for row in _rows(findings, len(dimensions[-1].codes)))
        file.write(";\n")


def write_jsonstat(findings: Findings, path: Path) -> None:
    dimensions = _dimensions(findings)
    header = {
        "version": "2.0",
        "class": "dataset",
        "label": _title(findings),
        "source": findings.source,
        "id": [d.key for d in dimensions],
        "size": [len(d.codes) for d in dimensions],
        "role": {"geo": ["area"], "time": ["year"]},
        "dimension": {
            d.key: {
                "label": d.title,
                "category": {"index": d.codes, "label": dict(zip(d.codes, d.labels, strict=True))},
            }
            for d in dimensions
        },
    }
    with path.open("w", encoding="utf-8", newline="\n") as file:
        # The figures are streamed in before the header's closing brace.
        file.write(json.dumps(header, ensure_ascii=False).removesuffix("}") + ', "value": [')
        for number, row in enumerate(_rows(findings, len(dimensions[-1].codes))):
            file.write(",\n" if number else "\n")
            file.write(",".join(row))
        file.write("]}\n")
