"""How the report names, rounds and colours each indicator."""

from typing import Any

import numpy as np
import pandas as pd

from geoproj.present.derived import derived_unit, mapped_columns
from geoproj.present.findings import SIGNED, Findings, Layer
from geoproj.present.maps.classes import classify
from geoproj.present.report.figures import PEOPLE, Figures, is_count

TWO_DECIMALS = ("total_fertility", "household_size")
# The indicators of a country's map, which would be too heavy with them all.
HEADLINES = ("population", "growth", "school_age", "age_65_plus", "share_65_plus", "mean_age")


def described(findings: Findings, figures: Figures) -> dict[str, dict[str, Any]]:
    """Each column's `title`, `unit` and `decimals`, and for the map its `group` and `classes`.

    `signed` marks a gain or loss, and `ends_early` a column with no figures at the last date.
    The classes are those of all the areas and years, so that any two maps can be compared.
    """
    labels = findings.labels
    found: dict[str, dict[str, Any]] = {}
    for name, values in figures.series.columns.items():
        is_derived = name in findings.derived_columns
        unit = (
            derived_unit(name, findings.derived, findings.words)
            if is_derived
            else findings.unit(name)
        )
        decimals = 0 if is_count(findings, name) else 2 if name in TWO_DECIMALS else 1
        found[name] = {
            "title": labels.get(name) or _title_of_limit(findings, name),
            "unit": unit,
            "decimals": decimals,
            "signed": name in (*SIGNED, "net_migration"),
            "ends_early": bool(np.isnan(values[:, -1]).all() and np.isfinite(values).any()),
        }
        of_areas = values[: len(figures.places.areas)]
        if _is_mapped(findings, name) and np.isfinite(of_areas).any():
            found[name]["group"] = "derived" if is_derived else _group(name)
            found[name]["classes"] = _classes(findings, of_areas.round(decimals), found[name])
    return found


def headlines(findings: Findings) -> list[str]:
    return [*HEADLINES, *mapped_columns(findings.derived)]


def _title_of_limit(findings: Findings, name: str) -> str:
    stem, _, limit = name.rpartition("_")
    if limit in ("lower", "upper") and stem in findings.labels:
        return findings.words.section("derived")[limit].format(title=findings.labels[stem])
    return name.replace("_", " ").capitalize()


def _is_mapped(findings: Findings, name: str) -> bool:
    if name in findings.derived_columns:
        return name in mapped_columns(findings.derived)
    return name.rpartition("_")[2] not in ("lower", "upper")


def _group(name: str) -> str:
    if name in (*PEOPLE, "growth"):
        return "people"
    of_events = ("_rate", "fertility", "childbearing", "life_expectancy", "migration")
    return "events" if any(part in name for part in of_events) else "structure"


def _classes(findings: Findings, values: np.ndarray, about: dict[str, Any]) -> dict[str, Any]:
    layer = Layer(about["title"], about["unit"], pd.DataFrame(values), about["signed"] or None)
    classes = classify(layer, findings.words)
    # A limit such as 0.30000000000000004 would put 0.3 in a class that its label denies.
    edges = np.round(classes.edges, 9).tolist()
    return {"edges": edges, "colours": classes.colours, "labels": classes.labels}
