"""The data that a page carries for its scripts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoproj.present.findings import Findings
from geoproj.present.maps.classes import MISSING
from geoproj.present.report.figures import SERIES_BREAK, Figures, Yearly
from geoproj.present.report.indicators import described, headlines
from geoproj.present.report.packing import packed

# The sections of present/phrases that scripts read by their name, as `data.phrases.NAME`.
SECTIONS = ("charts", "explorer", "units")
# A component that never comes to this many people in any area is left out.
NEGLIGIBLE = 0.05


@dataclass(frozen=True)
class Embedder:
    """Makes each page's data from figures that were read once."""

    findings: Findings
    figures: Figures
    # The file name of the whole's page.
    main: str

    def data(self, parent: str | None, links: Mapping[str, str] | None) -> dict[str, Any]:
        """The data of one parent's page, or of the whole's. With `links`, that is a top page.

        Scripts read it through places.js. A block is what `packing.packed` gives: figures with
        a row for each of `places` and years as the last axis, rounded here and never again.

        - `lang`, `simulated`, `missing` (a colour), `words` and `phrases`.
        - `level`: that of the intervals, as text.
        - `home`: on a parent's page, the `name` and `link` of the whole. Otherwise null.
        - `decimals`: those of the components and the pyramids.
        - `years`: from the jump-off to the last.
        - `places`: each one's `key`, `code`, `name`, `kind` (whole, parent or area) and `parent`
          (a key). The whole is first, and its key is "". An area's key is its code. Parents are
          there if the page has several; on a top page they have a `link`, and areas are absent.
        - `indicators`: what `indicators.described` says of each series.
        - `series`: a block for each indicator. `lower` and `upper` are always there.
        - `scenarios`: each one's `name` and `series`.
        - `components`: a block for each, with one year less. Deaths are positive.
        - `past`: `years`, `series` and `breaks` (1 in the first year after one), or null if the
          result has no observed years.
        - `pyramids`: `sexes`, `ages` and `cells` (by sex, age and year), or null without ages.
        - `elsewhere`: on a top page, the `codes`, `names`, `parents` (keys) and main `series` of
          the areas, whose figures are on their parents' pages. Otherwise null.
        """
        findings, figures, say = self.findings, self.figures, self.findings.words
        places, rows = self._places(parent, links)
        # A village has a fraction of a birth a year, unless the results are in whole persons.
        fine = 0 if findings.options["round"] else 1
        past, pyramids = figures.past, figures.pyramids
        return {
            "lang": say.lang,
            "simulated": findings.options["simulated"],
            "decimals": fine,
            "missing": MISSING,
            "words": say.section("indicators") | say.section("text"),
            "phrases": {name: say.section(name) for name in SECTIONS},
            "level": say.percent(100 * (findings.options["interval"] or 0), 0),
            "home": parent and {"name": findings.territory_name, "link": self.main},
            "years": figures.series.years,
            "places": places,
            "indicators": self.indicators,
            "series": self._series(figures.series, rows),
            "scenarios": [
                {"name": name, "series": self._series(series, rows)}
                for name, series in figures.scenarios.items()
            ],
            "components": {
                name: packed(values[rows], fine)
                for name, values in figures.components.columns.items()
                if (np.abs(values[rows]) > NEGLIGIBLE).any()
            },
            "past": past
            and {
                "years": past.years,
                "series": self._series(past, rows),
                "breaks": packed(past.columns[SERIES_BREAK][rows], 0),
            },
            "pyramids": pyramids
            and {
                "sexes": pyramids.sexes,
                "ages": pyramids.ages,
                "cells": packed(pyramids.cells[rows], fine),
            },
            "elsewhere": self._elsewhere() if links else None,
        }

    @cached_property
    def indicators(self) -> dict[str, dict[str, Any]]:
        return described(self.findings, self.figures)

    @cached_property
    def _names(self) -> list[str]:
        return list(self.findings.areas["name"][self.figures.places.areas])

    @cached_property
    def _parent_names(self) -> dict[str, str]:
        return {code: self.findings.parent_name(code) for code in self.figures.places.parents}

    @cached_property
    def _parent_keys(self) -> list[str]:
        """A parent may have the code of an area, so its key has a prefix that no area has."""
        prefix = "parent-"
        while self.figures.places.areas.str.startswith(prefix).any():
            prefix += "-"
        return [prefix + code for code in self.figures.places.parents]

    def _places(
        self, parent: str | None, links: Mapping[str, str] | None
    ) -> tuple[list[dict[str, Any]], list[int]]:
        """The page's places, and the row of each in the figures."""
        order, names = self.figures.places, self._parent_names
        whole: dict[str, Any] = {"key": "", "kind": "whole", "parent": None}
        if parent is None:
            places = [whole | {"code": "total", "name": self.findings.territory_name}]
            rows = [order.whole_row]
            areas = np.arange(0 if links else len(order.areas))
        else:
            places = [whole | {"code": parent, "name": names[parent]}]
            rows = list(order.parent_rows([parent]))
            areas = np.flatnonzero(order.parent_of == order.parents.get_loc(parent))
        has_parents = parent is None and len(names) > 1
        if has_parents:
            rows.extend(order.parent_rows(names))
            places += [
                {"key": key, "code": code, "name": name, "kind": "parent", "parent": ""}
                | ({"link": links[code]} if links else {})
                for key, (code, name) in zip(self._parent_keys, names.items(), strict=True)
            ]
        for row, code in zip(areas, order.areas[areas].tolist(), strict=True):
            above = self._parent_keys[order.parent_of[row]] if has_parents else ""
            name = self._names[row]
            places.append(
                {"key": code, "code": code, "name": name, "kind": "area", "parent": above}
            )
        return places, [*rows, *areas]

    def _series(self, yearly: Yearly, rows: list[int]) -> dict[str, Any]:
        return {
            name: packed(yearly.columns[name][rows], about["decimals"])
            for name, about in self.indicators.items()
            if name in yearly.columns
        }

    def _elsewhere(self) -> dict[str, Any]:
        order, series = self.figures.places, self.figures.series
        main = {
            name: series.columns[name]
            for name in headlines(self.findings)
            if name in series.columns
        }
        return {
            "codes": list(order.areas),
            "names": self._names,
            "parents": [self._parent_keys[at] for at in order.parent_of],
            "series": self._series(Yearly(series.years, main), list(range(len(order.areas)))),
        }
