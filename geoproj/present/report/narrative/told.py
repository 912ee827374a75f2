"""All that one page of the report tells in words, for its templates to read."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from geoproj.present.findings import Findings
from geoproj.present.report.narrative import assumed, notes, opening
from geoproj.present.report.narrative.backtest import on_the_backtest
from geoproj.present.report.narrative.derived import Table, derived_table
from geoproj.present.report.narrative.spatial import SpatialStory


@dataclass(frozen=True)
class Told:
    """`codes` are the areas of the page: all of them, or those of one parent."""

    findings: Findings
    codes: pd.Index

    @property
    def parents(self) -> set[str]:
        return set(self.findings.areas["parent"][self.codes])

    @property
    def is_part(self) -> bool:
        return len(self.codes) < len(self.findings.areas)

    @property
    def heading(self) -> str:
        return opening.heading(self.findings, min(self.parents) if self.is_part else None)

    @property
    def is_unnamed(self) -> bool:
        findings = self.findings
        return not (self.is_part or findings.options["title"] or findings.name_of(self.codes))

    @property
    def assumptions(self) -> list[str]:
        return assumed.assumptions(self.findings, self.parents)

    @property
    def scenarios(self) -> list[tuple[str, list[str]]]:
        """The name and the assumptions of the baseline, and of each scenario."""
        baseline = self.findings.words("baseline")
        return [
            (baseline if name == assumed.BASELINE else name, sentences)
            for name, sentences in assumed.scenario_assumptions(self.findings, self.parents).items()
        ]

    @property
    def derived(self) -> Table | None:
        return derived_table(self.findings, self.parents)

    @property
    def spatial(self) -> SpatialStory:
        return SpatialStory(self.findings, self.codes)

    @property
    def backtest(self) -> list[str]:
        return on_the_backtest(self.findings)

    @property
    def warnings(self) -> list[dict[str, Any]]:
        return notes.warnings(self.findings, set(self.codes) if self.is_part else None)

    @property
    def repairs(self) -> list[list[dict[str, Any]]]:
        """The notes, with those of one kind together."""
        by_kind: dict[str, list[dict[str, Any]]] = {}
        for note in notes.repairs(self.findings, set(self.codes) if self.is_part else None):
            by_kind.setdefault(note["kind"], []).append(note)
        return list(by_kind.values())
