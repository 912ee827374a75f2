"""A run's warnings and repairs, in the reader's language and for the reader's part of it."""

from collections.abc import Iterator, Mapping
from typing import Any

from geoproj.messages import translated
from geoproj.messages.catalogue import ENGLISH
from geoproj.notes import WARNINGS, message_of
from geoproj.present.derived import illustrative_columns
from geoproj.present.findings import Findings

# No more areas than this are named in a repair.
NAMED_IN_A_REPAIR = 12

Record = Mapping[str, Any]


def warnings(findings: Findings, codes: set[str] | None = None) -> list[dict[str, Any]]:
    """What puts these areas' figures in doubt: the baseline's warnings, then a scenario's own."""
    baseline = findings.diagnostics["repairs"]
    return [
        {"kind": note["kind"], "message": _said(findings, note, codes), "scenario": name}
        for name, variant in [(None, findings), *findings.scenarios.items()]
        for note in variant.diagnostics["repairs"]
        if note["kind"] in WARNINGS
        and (name is None or note not in baseline)
        and _concerns(note, codes)
    ]


def repairs(findings: Findings, codes: set[str] | None) -> list[dict[str, Any]]:
    """The `kind`, `message` and `areas` of each note on these areas, or on all of them."""
    found: dict[str, tuple[str, list[str]]] = {}
    for note, message in _worded(findings, codes):
        _, concerned = found.setdefault(message, (note["kind"], []))
        concerned += [code for code in note["codes"] if codes is None or code in codes]
    return [
        {"kind": kind, "message": message, "areas": _named(findings, concerned)}
        for message, (kind, concerned) in found.items()
    ]


def _worded(findings: Findings, codes: set[str] | None) -> Iterator[tuple[Record, str]]:
    """Each figure from illustrative rates has a note of its own, and one sentence does for all."""
    say = findings.words
    names = [name for name in illustrative_columns(findings.derived) if name in findings.derived]
    for note in findings.diagnostics["repairs"]:
        if note["kind"] in WARNINGS or not _concerns(note, codes):
            continue
        if note["kind"] == "illustrative" and not note["codes"] and len(names) > 1:
            yield note, say("illustrative_figures", count=len(names))
        else:
            yield note, _said(findings, note, codes)


def _concerns(note: Record, codes: set[str] | None) -> bool:
    return codes is None or not note["codes"] or not codes.isdisjoint(note["codes"])


def _said(findings: Findings, note: Record, codes: set[str] | None) -> str:
    """A summary stands in for a message that cannot be translated, or that tells of other parts."""
    say = findings.words
    is_only_in_english = "wording" not in note and say.lang != ENGLISH
    tells_of_others = codes is not None and not codes.issuperset(
        findings.areas.index.intersection(note["codes"])
    )
    if not (is_only_in_english or tells_of_others):
        return translated(message_of(note), say.lang)
    summaries = say.section("notes")
    return summaries.get(note["kind"], summaries["other_part" if tells_of_others else "other"])


def _named(findings: Findings, codes: list[str]) -> str:
    """A note gives codes, and a reader knows names. One on a whole parent names it itself."""
    say = findings.words
    distinct = list(dict.fromkeys(codes))
    parent_of = findings.areas["parent"]
    parents = set(parent_of[parent_of.index.isin(distinct)])
    if len(parents) == 1 and 1 < len(distinct) == parent_of.isin(parents).sum():
        return ""
    if len(distinct) > NAMED_IN_A_REPAIR:
        return say("repairs_many", count=say.number(len(distinct)))
    names = [findings.areas["name"].get(code, code) for code in distinct]
    return say("repairs_areas", names="; ".join(names)) if names else ""
