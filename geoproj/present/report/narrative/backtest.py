"""What the report's back-test knew, and what it found."""

from geoproj.present.findings import Findings
from geoproj.present.report.narrative.assumed import targets_of


def on_the_backtest(findings: Findings) -> list[str]:
    """The paragraphs that go before the table of its scores."""
    say = findings.words
    test = findings.diagnostics["backtest"]
    # Before this was recorded, every back-test was given the parent's true future.
    knew_the_parent = test.get("given_parent", True)
    sentences = [say("backtest_span", first=test["from"], last=test["to"])]
    if not knew_the_parent:
        sentences.append(say("backtest_alone"))
    else:
        sentences.append(say(_what_was_known(findings)))
        has_parent = findings.diagnostics.get("parent_given")
        sentences.append(say("backtest_parent_error" if has_parent else "backtest_flatters"))
    if targets_of(findings):
        sentences.append(say("backtest_without_targets"))
    return [" ".join(sentences), _verdict(findings)]


def _what_was_known(findings: Findings) -> str:
    if not findings.has_ages:
        return "backtest_knew_total"
    return "backtest_knew_sex_and_age" if findings.has_sex else "backtest_knew_age"


def _verdict(findings: Findings) -> str:
    say = findings.words
    test = findings.diagnostics["backtest"]
    misses = {
        row["method"]: row["median_error"]
        for row in test["scores"]
        if row["median_error"] is not None
    }
    sentences = []
    if (own := misses.get(findings.options["method"])) is not None:
        sentences.append(say("backtest_verdict", miss=say.percent(own), last=test["to"]))
        best = min(misses, key=misses.__getitem__)
        if say.percent(misses[best]) != say.percent(own):
            miss = say.percent(misses[best])
            sentences.append(say("backtest_rival", method=say.method(best), miss=miss))
    return " ".join([*sentences, say("backtest_grows")])
