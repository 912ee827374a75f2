"""What the report says in words."""

import unicodedata
from typing import Any

import pandas as pd

from geoproj.notes import WARNINGS
from geoproj.present.findings import Findings

NAMED_AREAS, NAMED_IN_A_REPAIR = 3, 12


def sort_key(name: str) -> str:
    return unicodedata.normalize("NFKD", name).casefold()


def findings_in_words(findings: Findings, total: pd.DataFrame, people: pd.DataFrame) -> list[str]:
    """`total` is by year, and `people` is areas by years."""
    say, first, last = findings.words, total.iloc[0], total.iloc[-1]

    def rounded(value: float) -> str:
        """A forecast to the last person would claim too much."""
        return say.number(
            round(value, -max(len(f"{value:.0f}") - 4, 0)) if pd.notna(value) else value
        )

    change = 100 * (last["population"] / first["population"] - 1) if first["population"] else 0
    opening = say(
        "total_up" if change >= 0 else "total_down",
        start=say.number(first["population"]), end=rounded(last["population"]),
        first=total.index[0], last=total.index[-1], change=say.percent(change, signed=True),
    )  # fmt: skip
    if pd.notna(last["lower"]):
        level = say.percent(100 * findings.options["interval"], 0)
        opening += " " + say(
            "total_range", lower=rounded(last["lower"]), upper=rounded(last["upper"]), level=level
        )
    elif findings.diagnostics.get("parent_given"):
        opening += " " + say("total_given")
    ages = {"old": "age_65_plus", "school": "school_age"}
    figures = {f"{key}_start": say.number(first[name]) for key, name in ages.items()}
    paragraphs = [
        opening,
        say(
            "ageing", **figures, **{f"{key}_end": rounded(last[name]) for key, name in ages.items()}
        ),
    ]
    if len(people) > 1:
        gain = (people.iloc[:, -1] - people.iloc[:, 0]).sort_values(kind="stable")
        counts = {"count": len(gain), "growing": (gain > 0).sum(), "shrinking": (gain < 0).sum()}
        sentences = [say("winners", **{key: say.number(count) for key, count in counts.items()})]
        for key, part in [("gains", gain[gain >= 0.5][::-1]), ("losses", gain[gain <= -0.5])]:
            names = [
                f"{findings.areas['name'][code]} ({say.number(value, signed=True)})"
                for code, value in part.head(NAMED_AREAS).items()
            ]
            sentences += [say(key, names="; ".join(names))] * bool(names)
        paragraphs.append(" ".join(sentences))
    return paragraphs


def assumptions(findings: Findings, parents: set[str]) -> list[str]:
    say, options, found = findings.words, findings.options, findings.diagnostics
    lines = [say("assume_method", method=say.method(options["method"]))]
    if findings.has_trends:
        first = found.get("base_from", options["base_from"])
        lines.append(say("assume_base", first=first, last=options["from"]))
        lines.append(say("assume_damping", kept=say.percent(100 * found["damping"], 0)))
    if found.get("parent_given"):
        lines.append(say("assume_given_parent"))
    elif "balances" in findings.names:
        # Balances are what a parent is forecast from, when it has nothing but its own past.
        lines.append(say("assume_own_parent"))
    if "rates" in findings.names and len(parents) == 1:
        rates = findings.table("rates")
        rates = rates[rates["code"].isin(parents)] if "code" in rates else rates
        if len(fertility := rates.groupby("year")["fertility"].sum()):
            lines.append(
                say(
                    "assume_fertility",
                    start=say.number(fertility.iloc[0], 2),
                    end=say.number(fertility.iloc[-1], 2),
                )
            )
            lines += [say("assume_unsplit")] * bool(rates["mortality"].isna().all())
    if planned := sorted({plan["code"] for plan in options["plans"]} & set(findings.areas.index)):
        lines.append(say("assume_plans", names="; ".join(findings.areas["name"][planned])))
    return lines


def warnings(findings: Findings) -> list[dict[str, Any]]:
    """What puts the figures in doubt: the baseline's warnings, then those new to a scenario."""
    summaries, baseline = findings.words.section("notes"), findings.diagnostics["repairs"]
    return [
        note | {"summary": summaries[note["kind"]], "scenario": name}
        for name, variant in [(None, findings), *findings.scenarios.items()]
        for note in variant.diagnostics["repairs"]
        if note["kind"] in WARNINGS and (name is None or note not in baseline)
    ]


def repairs(findings: Findings, codes: set[str] | None) -> list[dict[str, Any]]:
    """The notes that concern these areas. Notes are in English; other languages get a summary."""
    summaries = findings.words.section("notes")
    return [
        note
        | {
            "summary": summaries.get(note["kind"], summaries["other"]),
            "areas": _concerned(findings, note["codes"]),
        }
        for note in findings.diagnostics["repairs"]
        if note["kind"] not in WARNINGS
        and (codes is None or not note["codes"] or codes.intersection(note["codes"]))
    ]


def _concerned(findings: Findings, codes: list[str]) -> str:
    """A note gives codes, and a reader knows names."""
    say, distinct = findings.words, list(dict.fromkeys(codes))
    if len(distinct) > NAMED_IN_A_REPAIR:
        return say("repairs_many", count=say.number(len(distinct)))
    names = [findings.areas["name"].get(code, code) for code in distinct]
    return say("repairs_areas", names="; ".join(names)) if names else ""
