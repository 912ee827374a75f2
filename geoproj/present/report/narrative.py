"""What the report says in words."""

from typing import Any

import pandas as pd

from geoproj.messages import translated
from geoproj.notes import WARNINGS, message_of
from geoproj.present.findings import Findings
from geoproj.present.report.alphabet import sort_key as sort_key
from geoproj.present.words import Words

# How many areas are named among those that gain or lose most, and at most in a repair.
NAMED_AREAS = 3
NAMED_IN_A_REPAIR = 12
# A forecast to the last person would claim too much.
SIGNIFICANT_DIGITS = 4
# People. A smaller change would be printed as zero.
SMALLEST_CHANGE = 0.5


def findings_in_words(findings: Findings, total: pd.DataFrame, people: pd.DataFrame) -> list[str]:
    """Write the opening paragraphs. `total` is by year, and `people` is areas by years."""
    say = findings.words
    on_ages = _on_ageing(say, total) if findings.has_ages else say("no_ages")
    paragraphs = [_on_the_total(findings, total), on_ages]
    if len(people) > 1:
        paragraphs.append(_on_the_areas(findings, people))
    return paragraphs


def rounded(say: Words, people: float) -> str:
    if pd.isna(people):
        return say.number(people)
    spare_digits = max(len(f"{people:.0f}") - SIGNIFICANT_DIGITS, 0)
    return say.number(round(people, -spare_digits))


def _on_the_total(findings: Findings, total: pd.DataFrame) -> str:
    say = findings.words
    first, last = total.iloc[0], total.iloc[-1]
    change = 100 * (last["population"] / first["population"] - 1) if first["population"] else 0
    opening = say(
        "total_up" if change >= 0 else "total_down",
        start=say.number(first["population"]),
        end=rounded(say, last["population"]),
        first=total.index[0],
        last=total.index[-1],
        change=say.percent(change, signed=True),
    )
    if pd.notna(last["lower"]):
        interval = say(
            "total_range",
            lower=rounded(say, last["lower"]),
            upper=rounded(say, last["upper"]),
            level=say.percent(100 * findings.options["interval"], 0),
        )
        return f"{opening} {interval}"
    if findings.diagnostics.get("parent_given"):
        return f"{opening} {say('total_given')}"
    return opening


def _on_ageing(say: Words, total: pd.DataFrame) -> str:
    first, last = total.iloc[0], total.iloc[-1]
    return say(
        "ageing",
        old_start=say.number(first["age_65_plus"]),
        old_end=rounded(say, last["age_65_plus"]),
        school_start=say.number(first["school_age"]),
        school_end=rounded(say, last["school_age"]),
    )


def _on_the_areas(findings: Findings, people: pd.DataFrame) -> str:
    say = findings.words
    change = (people.iloc[:, -1] - people.iloc[:, 0]).sort_values(kind="stable")
    opening = say(
        "winners",
        count=say.number(len(change)),
        growing=say.number((change > 0).sum()),
        shrinking=say.number((change < 0).sum()),
    )
    sentences = [opening]
    largest_first = {
        "gains": change[change >= SMALLEST_CHANGE][::-1],
        "losses": change[change <= -SMALLEST_CHANGE],
    }
    for key, changes in largest_first.items():
        names = [
            f"{findings.areas['name'][code]} ({say.number(value, signed=True)})"
            for code, value in changes.head(NAMED_AREAS).items()
        ]
        if names:
            sentences.append(say(key, names="; ".join(names)))
    return " ".join(sentences)


def assumptions(findings: Findings, parents: set[str]) -> list[str]:
    """List what the projection of these parents assumes, judging by what the result holds."""
    say = findings.words
    options = findings.options
    found = findings.diagnostics
    lines = [say("assume_method", method=say.method(options["method"]))]
    if findings.has_trends:
        first = found.get("base_from", options["base_from"])
        lines.append(say("assume_base", first=first, last=options["from"]))
        lines.append(say("assume_damping", kept=say.percent(100 * found["damping"], 0)))
    if targets := found.get("assumptions"):
        lines.append(say("assume_targets", targets=_listed_targets(findings, targets)))
    if found.get("parent_given"):
        lines.append(say("assume_given_parent"))
    elif "balances" in findings.names and not targets:
        # Balances are what a parent is forecast from, when it has nothing but its own past.
        lines.append(say("assume_own_parent" if findings.has_ages else "assume_own_growth"))
    if "rates" in findings.names and len(parents) == 1:
        lines += _on_the_rates(findings, parents)
    if planned := sorted({plan["code"] for plan in options["plans"]} & set(findings.areas.index)):
        lines.append(say("assume_plans", names="; ".join(findings.areas["name"][planned])))
    return lines


def _listed_targets(findings: Findings, targets: list[dict[str, Any]]) -> str:
    say = findings.words
    labels = say.section("targets")
    decimals = {"total_fertility": 2, "net_migration": 0, "immigration": 0, "emigration": 0}
    return "; ".join(
        labels[each["quantity"]].format(
            figure=say.number(each["target"], decimals.get(each["quantity"], 1)), year=each["year"]
        )
        for each in targets
    )


def _on_the_rates(findings: Findings, parents: set[str]) -> list[str]:
    say = findings.words
    rates = findings.table("rates")
    if "code" in rates:
        rates = rates[rates["code"].isin(parents)]
    if rates.empty:
        return []
    total_fertility = rates.groupby("year")["fertility"].sum()
    start = say.number(total_fertility.iloc[0], 2)
    end = say.number(total_fertility.iloc[-1], 2)
    lines = [say("assume_fertility", start=start, end=end)]
    if rates["mortality"].isna().all():
        lines.append(say("assume_unsplit"))
    return lines


def warnings(findings: Findings) -> list[dict[str, Any]]:
    """What puts the figures in doubt: the baseline's warnings, then those new to a scenario."""
    baseline = findings.diagnostics["repairs"]
    return [
        note | {"summary": "", "message": _said(findings, note), "scenario": name}
        for name, variant in [(None, findings), *findings.scenarios.items()]
        for note in variant.diagnostics["repairs"]
        if note["kind"] in WARNINGS and (name is None or note not in baseline)
    ]


def repairs(findings: Findings, codes: set[str] | None) -> list[dict[str, Any]]:
    """The notes that concern these areas."""
    return [
        note
        | {
            "summary": "",
            "message": _said(findings, note),
            "areas": _concerned(findings, note["codes"]),
        }
        for note in findings.diagnostics["repairs"]
        if note["kind"] not in WARNINGS
        and (codes is None or not note["codes"] or codes.intersection(note["codes"]))
    ]


def _concerned(findings: Findings, codes: list[str]) -> str:
    """A note gives codes, and a reader knows names."""
    say = findings.words
    distinct = list(dict.fromkeys(codes))
    if len(distinct) > NAMED_IN_A_REPAIR:
        return say("repairs_many", count=say.number(len(distinct)))
    names = [findings.areas["name"].get(code, code) for code in distinct]
    return say("repairs_areas", names="; ".join(names)) if names else ""


def _said(findings: Findings, note: dict[str, Any]) -> str:
    return translated(message_of(note), findings.words.lang)
