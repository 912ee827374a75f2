"""What the workbook says in words: its assumptions, its warnings and its source."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from geoproj.present.exports.publication.counts import variant_names
from geoproj.present.findings import Findings
from geoproj.present.report import narrative

# A variant, a quantity, a year, the target and what was achieved.
Target = tuple[str, str, int, float | None, float | None]
COUNTED_TARGETS = ("net_migration", "immigration", "emigration")


def assumptions(findings: Findings) -> list[str]:
    """Say what the baseline assumes, and then how each scenario departs from it."""
    words = findings.words.section("publication")
    lines = narrative.assumptions(findings, set(findings.parents))
    stated = findings.options.get("scenarios") or {}
    for name in filter(None, [findings.run.get("scenario"), *findings.scenarios]):
        departures = " ".join(_departures(findings, stated.get(name) or {}))
        lines.append(words["variant_is"].format(variant=name, departures=departures))
    return lines


def _departures(findings: Findings, scenario: Mapping[str, Any]) -> Iterator[str]:
    say = findings.words
    words = say.section("publication")
    for key, neutral in {"fertility": 1, "mortality": 1, "migration": 0, "damping": None}.items():
        if (value := scenario.get(key, neutral)) != neutral:
            decimals = len(f"{value:.6f}".rstrip("0").partition(".")[2])
            number = say.number(value, decimals, signed=key == "migration")
            yield words[f"variant_{key}"].format(value=number)
    if scenario.get("hypotheses"):
        yield words["variant_hypotheses"]
    if parent := scenario.get("parent"):
        files = parent if isinstance(parent, list) else [parent]
        names = ", ".join(PurePath(str(file)).name for file in files)
        yield words["variant_parent"].format(files=names)
    if planned := sorted({plan["code"] for plan in scenario.get("plans", ())}):
        names = "; ".join(findings.areas["name"].get(code, code) for code in planned)
        yield say("assume_plans", names=names)


def targets(findings: Findings) -> list[Target]:
    """List every variant's targets. `quantity` is still the key that the result gives it."""
    return [
        (name, each["quantity"], each["year"], each["target"], each["achieved"])
        for name, variant in variant_names(findings)
        for each in variant.diagnostics.get("assumptions") or ()
    ]


def _in_words(note: Mapping[str, Any]) -> str:
    """Notes are written in English. Another language has a summary of each kind."""
    return str(note["summary"] or note["message"])


def warnings(findings: Findings) -> list[str]:
    """Say what puts the figures in doubt."""
    say = findings.words
    lines = [say("comparison_warning")] if findings.has_note("for_comparison") else []
    for note in narrative.warnings(findings):
        text = _in_words(note)
        if note["scenario"] is not None:
            text = say.section("publication")["variant_is"].format(
                variant=note["scenario"], departures=text
            )
        lines.append(f"{say('warning')}: {text}")
    return list(dict.fromkeys(lines))


def repairs(findings: Findings) -> list[str]:
    """Say what was done to the input."""
    notes = narrative.repairs(findings, None)
    lines = [_in_words(note) for note in notes]
    return list(dict.fromkeys(lines)) or [findings.words("repairs_none")]
