"""What the workbook says in words: its assumptions, its warnings and its source."""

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
    for name, sentences in narrative.scenario_assumptions(findings).items():
        if name != narrative.BASELINE:
            lines.append(words["variant_is"].format(variant=name, departures=" ".join(sentences)))
    return lines


def targets(findings: Findings) -> list[Target]:
    """List every variant's targets. `quantity` is still the key that the result gives it."""
    return [
        (name, each["quantity"], each["year"], each["target"], each["achieved"])
        for name, variant in variant_names(findings)
        for each in variant.diagnostics.get("assumptions") or ()
    ]


def warnings(findings: Findings) -> list[str]:
    """Say what puts the figures in doubt."""
    say = findings.words
    lines = [say("comparison_warning")] if findings.has_note("for_comparison") else []
    for note in narrative.warnings(findings):
        text = note["message"]
        if note["scenario"] is not None:
            text = say.section("publication")["variant_is"].format(
                variant=note["scenario"], departures=text
            )
        lines.append(f"{say('warning')}: {text}")
    return list(dict.fromkeys(lines))


def repairs(findings: Findings) -> list[str]:
    """Say what was done to the input."""
    lines = [note["message"] for note in narrative.repairs(findings, None)]
    return lines or [findings.words("repairs_none")]
