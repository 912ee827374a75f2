"""The projected population as PC-Axis and JSON-stat 2, for a statistical office's data bank."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from geoproj.present.findings import Findings

PX_LINE = 200


@dataclass(frozen=True)
class _Dimension:
    key: str
    title: str
    codes: list[str]
    labels: list[str]


def _dimensions(findings: Findings) -> list[_Dimension]:
    """In the order in which the population table's rows run."""
    spanish, sample = (
        findings.options["lang"] == "es",
        findings.table("population", findings.areas.index[:1]),
    )
    codes = [
        code
        for piece in findings.pieces("population", None)
        for code in pd.unique(piece["code"].to_pandas())
    ]
    names = findings.areas["name"]
    found = [
        _Dimension(
            "area",
            ("Area", "Área")[spanish],
            codes,
            [code if names[code] == code else f"{code} {names[code]}" for code in codes],
        )
    ]
    titles = {
        "year": ("Year", "Periodo"),
        "group": ("Group", "Grupo"),
        "sex": ("Sex", "Sexo"),
        "age": ("Age", "Edad"),
    }
    for key in sample.columns[1:-1]:
        values = list(sample[key].unique())
        labels = [str(value) for value in values]
        if key == "sex":
            labels = [findings.words("men" if sex == "male" else "women") for sex in values]
        elif key == "age":
            ends = [*(value - 1 for value in values[1:]), None]
            labels = [
                f"{low}+" if high is None else f"{low}-{high}" if high > low else str(low)
                for low, high in zip(values, ends, strict=True)
            ]
        found.append(
            _Dimension(key, titles[key][spanish], [str(value) for value in values], labels)
        )
    return found


def _rows(findings: Findings, width: int) -> Iterator[list[str]]:
    for piece in findings.pieces("population", None):
        for row in (
            np.round(piece["population"].to_numpy().astype(float), 6).reshape(-1, width).tolist()
        ):
            yield [f"{value:.6f}".rstrip("0").rstrip(".") for value in row]


def _title(findings: Findings) -> str:
    return (
        findings.title + f" ({findings.words('simulated_short')})" * findings.options["simulated"]
    )


def _quoted(text: str) -> str:
    """PC-Axis cannot escape a double quote, and splits a long text over several lines."""
    text = " ".join(text.replace('"', "'").split())
    return "\n".join(f'"{text[at : at + PX_LINE]}"' for at in range(0, len(text) or 1, PX_LINE))


def write_pcaxis(findings: Findings, path: Path) -> None:
    dimensions, say = _dimensions(findings), findings.words
    decimals = 0 if findings.options["round"] else 6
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
    keys |= {f"VALUES({_quoted(d.title)})": ",\n".join(map(_quoted, d.labels)) for d in dimensions}
    keys[f"TIMEVAL({_quoted(dimensions[1].title)})"] = ",\n".join(
        ["TLIST(A1)", *map(_quoted, dimensions[1].codes)]
    )
    keys |= {f"CODES({_quoted(d.title)})": ",\n".join(map(_quoted, d.codes)) for d in dimensions}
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
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(header, ensure_ascii=False)[:-1] + ', "value": [')
        for number, row in enumerate(_rows(findings, len(dimensions[-1].codes))):
            file.write(f"{',' * bool(number)}\n{','.join(row)}")
        file.write("]}\n")
