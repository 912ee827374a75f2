"""What a projection assumes, and how each scenario departs from that."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from geoproj.present.findings import Findings
from geoproj.present.words import Words

# The key of the baseline among the scenarios. No study may give one of them this name.
BASELINE = "baseline"
FLOWS = ("net_migration", "immigration", "emigration")
# A scenario's numbers, with the value at which each changes nothing.
NEUTRAL = {"fertility": 1, "mortality": 1, "migration": 0, "damping": None}
# The key of the hypotheses that states each kind of target.
TARGET_KEYS = {
    "total_fertility": "fertility.total",
    "mean_age_childbearing": "fertility.mean_age",
    "life_expectancy": "mortality.life_expectancy",
    "life_expectancy_men": "mortality.life_expectancy",
    "life_expectancy_women": "mortality.life_expectancy",
} | {flow: f"{flow}.total" for flow in FLOWS}


def assumptions(findings: Findings, parents: set[str]) -> list[str]:
    """List what the projection of these parents assumes, judging by what the result holds."""
    say = findings.words
    options = findings.options
    lines = [say("assume_method", method=say.method(options["method"]))]
    if findings.has_trends:
        first = findings.diagnostics.get("base_from", options["base_from"])
        lines.append(say("assume_base", first=first, last=options["from"]))
    lines += _on_the_future(findings, parents)
    if "rates" in findings.names and len(parents) == 1:
        lines += _on_the_rates(findings, parents)
    if name := findings.run.get("scenario"):
        departures = " ".join(_departures(findings, name, parents, known_targets=None))
        lines.append(f"{say('assume_scenario', name=name)} {departures}".strip())
    return lines


def scenario_assumptions(
    findings: Findings, parents: set[str] | None = None
) -> dict[str, list[str]]:
    """The sentences on the baseline, under `BASELINE`, and on each scenario, under its name.

    With `parents`, only the plans of their areas are told.
    """
    say = findings.words
    parents = parents or set(findings.parents)
    found = {BASELINE: _on_the_future(findings, parents) or [say("assume_hypotheses")]}
    for name, scenario in findings.scenarios.items():
        variant = scenario.in_language(say.lang)
        departures = list(_departures(variant, name, parents, targets_of(findings)))
        found[name] = [*departures, say("assume_as_baseline" if departures else "assume_same")]
    return found


def targets_of(findings: Findings) -> list[dict[str, Any]]:
    """Each target's `quantity`, `year` and `target`."""
    stated = findings.diagnostics.get("assumptions") or ()
    return [{key: each[key] for key in ("quantity", "year", "target")} for each in stated]


def follows_given_parent(findings: Findings) -> bool:
    """Whether the total is that of a projection that was given, which nothing has changed."""
    scenario = _stated(findings, findings.run.get("scenario"))
    is_varied = any(scenario.get(key, NEUTRAL[key]) != NEUTRAL[key] for key in list(NEUTRAL)[:3])
    is_given = findings.diagnostics.get("parent_given")
    return bool(is_given) and not is_varied and not _targets_outrank_parent(findings)


def _targets_outrank_parent(findings: Findings) -> bool:
    return bool(targets_of(findings)) and findings.has_note("targets_over_parent")


def _stated(findings: Findings, name: str | None) -> Mapping[str, Any]:
    return dict((findings.options.get("scenarios") or {}).get(name) or {})


def _on_the_future(findings: Findings, parents: set[str]) -> list[str]:
    say = findings.words
    lines = list(_on_the_whole(findings))
    if findings.has_trends:
        kept = say.percent(100 * findings.diagnostics["damping"], 0)
        lines.append(say("assume_damping", kept=kept))
    return lines + list(_on_plans(findings, findings.options["plans"], parents))


def _on_the_whole(findings: Findings) -> Iterator[str]:
    say = findings.words
    targets = targets_of(findings)
    if targets:
        yield say("assume_targets", targets=_listed_targets(say, targets))
    if findings.diagnostics.get("parent_given"):
        is_outranked = _targets_outrank_parent(findings)
        yield say("assume_rest_from_parent" if is_outranked else "assume_given_parent")
        files = _stated(findings, findings.run.get("scenario")).get("parent")
        if not files and (names := _file_names(findings.options["parent"])):
            yield say("assume_parent_files", files=names)
    elif "balances" not in findings.names:
        # Balances are what a parent is forecast from, when it has nothing but its own past.
        return
    elif not findings.has_ages:
        yield say("assume_own_growth")
    elif not targets:
        yield say("assume_own_parent")
    elif any(each["quantity"] in FLOWS for each in targets):
        yield say("assume_rest_from_past")
    else:
        yield f"{say('assume_rest_from_past')} {say('assume_migration_returns')}"


def _departures(
    variant: Findings, name: str, parents: set[str], known_targets: list[dict[str, Any]] | None
) -> Iterator[str]:
    """`known_targets` are the baseline's. With None, the scenario's have been told already."""
    say = variant.words
    scenario = _stated(variant, name)
    targets = targets_of(variant)
    if files := scenario.get("parent"):
        names = _file_names(files)
        yield say("assume_other_files", files=names) if names else say("assume_other_parent")
        if known_targets and not any(each in targets for each in known_targets):
            yield say("assume_without_targets")
    if known_targets is not None and any(each not in known_targets for each in targets):
        yield say("assume_own_targets", targets=_listed_targets(say, targets))
    told = {TARGET_KEYS[each["quantity"]] for each in targets}
    if keys := [key for key in _keys_of(scenario.get("hypotheses") or {}) if key not in told]:
        yield say("assume_other_hypotheses", keys=", ".join(dict.fromkeys(keys)))
    for key, neutral in NEUTRAL.items():
        if (value := scenario.get(key, neutral)) != neutral:
            yield say(f"assume_{key}_by", value=_as_written(say, value, signed=key == "migration"))
    yield from _on_plans(variant, scenario.get("plans", ()), parents)


def _keys_of(hypotheses: Mapping[str, Any]) -> Iterator[str]:
    for name, value in hypotheses.items():
        for part in value if name == "immigration" else [value]:
            yield from (f"{name}.{key}" for key in part) if isinstance(part, dict) else [name]


def _as_written(say: Words, value: float, *, signed: bool = False) -> str:
    decimals = len(f"{value:.6f}".rstrip("0").partition(".")[2])
    return say.number(value, decimals, signed=signed)


def _file_names(files: Sequence[object]) -> str:
    """A table that was given in memory is recorded within angle brackets, and has no name."""
    return ", ".join(PurePath(str(file)).name for file in files if not str(file).startswith("<"))


def _listed_targets(say: Words, targets: list[dict[str, Any]]) -> str:
    labels = say.section("targets")
    decimals = {"total_fertility": 2} | dict.fromkeys(FLOWS, 0)
    return "; ".join(
        labels[each["quantity"]].format(
            figure=say.number(each["target"], decimals.get(each["quantity"], 1)), year=each["year"]
        )
        for each in targets
    )


def _on_plans(
    findings: Findings, plans: Sequence[Mapping[str, Any]], parents: set[str]
) -> Iterator[str]:
    say = findings.words
    names = findings.areas["name"][findings.areas["parent"].isin(parents)]
    for plan in plans:
        if (name := names.get(plan["code"])) is None:
            continue
        if plan.get("dwellings"):
            count = _as_written(say, plan["dwellings"])
            first, last = min(plan["years"]), max(plan["years"])
            key = "plan_dwellings_in" if first == last else "plan_dwellings_over"
            yield say(key, name=name, count=count, first=first, last=last)
        for key in ("cap", "institutional"):
            if plan.get(key):
                yield say(f"plan_{key}", name=name, count=_as_written(say, plan[key]))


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
