"""The spatial story: who gained and who lost, where they cluster, and what the model changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from geoproj.present.findings import UNDATED, Findings, Layer
from geoproj.present.maps.classes import classify
from geoproj.present.report.drawn import fixed_map
from geoproj.present.report.narrative.moran_plot import CLUSTER_COLOURS, MoranPlot, moran_plot

# Moran's I is taken for more than chance below this probability.
SIGNIFICANCE = 0.05
# How many areas are named in a cluster, and among those that the model changed most.
NAMED_AREAS = 3
MOST_CHANGED = 5
PER_THOUSAND = 1000


@dataclass(frozen=True)
class SpatialStory:
    """`codes` are the areas of the page. The tests and the model are those of the whole map."""

    findings: Findings
    codes: pd.Index

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The table `spatial` with names and populations. Its rates are per 1,000."""
        findings = self.findings
        table = findings.table("spatial").set_index("code")
        table[["rate", "fitted"]] *= PER_THOUSAND
        # These two are stored in standard deviations, which mean little to most readers.
        table[["z", "lag"]] *= table["rate"][table["z"].notna()].std() / table["z"].std()
        table = table.reindex(self.codes)
        start = findings.table("components", self.codes).groupby("code")["start"].first()
        return table.assign(name=findings.areas["name"], people=start)

    def say(self, key: str, **parts: object) -> str:
        """A table with no ages has growth where another has migration."""
        phrases = self.findings.words.section("story")
        if not self.findings.has_ages:
            key = f"{key}_totals" if f"{key}_totals" in phrases else key
        return phrases[key].format(**parts)

    @property
    def on_balances(self) -> str:
        number = self.findings.words.number
        rates = self.areas["rate"]
        gained, lost = number((rates > 0).sum()), number((rates < 0).sum())
        return f"{self.say('balances')} {self.say('balances_count', gained=gained, lost=lost)}"

    @property
    def on_moran(self) -> str:
        moran = self.findings.diagnostics["moran"]
        key = "moran_none"
        if moran["p"] is not None and moran["p"] < SIGNIFICANCE:
            key = "moran_alike" if moran["z"] > 0 else "moran_unlike"
        verdict = self.say(key, value=self.findings.words.number(moran["I"], 2))
        return f"{self.say('moran')} {verdict}"

    @property
    def on_clusters(self) -> str:
        sentences = [self.say("clusters")]
        for cluster, key in {"high-high": "clusters_gaining", "low-low": "clusters_losing"}.items():
            members = self.areas[self.areas["cluster"] == cluster]
            if len(members):
                names = "; ".join(members.nlargest(NAMED_AREAS, "people")["name"])
                count = self.findings.words.number(len(members))
                key = key if len(members) > NAMED_AREAS else f"{key}_few"
                sentences.append(self.say(key, count=count, names=names))
        return " ".join(sentences if sentences[1:] else [*sentences, self.say("clusters_none")])

    @property
    def on_the_model(self) -> str:
        sentences = [self.say("model_smooths" if self._has_smoothing else "model_predicts")]
        changes = self._changes[self.areas["people"].sort_values(kind="stable").index].dropna()
        if half := len(changes) // 2:
            number = self.findings.words.number
            small, large = changes.iloc[:half].median(), changes.iloc[half:].median()
            sentences.append(
                self.say("model_changes", small=number(small, 1), large=number(large, 1))
            )
        return " ".join(sentences)

    @property
    def most_changed(self) -> list[list[str]]:
        """Each area's name, population, own rate and the model's."""
        number = self.findings.words.number
        chosen = self.areas.loc[self._changes.dropna().nlargest(MOST_CHANGED).index]
        return [
            [name, number(people), number(own, 1, signed=True), number(model, 1, signed=True)]
            for name, people, own, model in chosen[["name", "people", "rate", "fitted"]].to_numpy()
        ]

    @property
    def plot(self) -> MoranPlot | None:
        return moran_plot(self.areas, self.findings.diagnostics["moran"]["I"], self.findings.words)

    def maps(self, outline: dict[str, Any] | None) -> dict[str, dict[str, Any]]:
        """The maps of `rate`, `fitted` and `cluster`. The first two have the same classes."""
        if outline is None:
            return {}
        say = self.findings.words
        unit = say.section("units")["per_thousand"]
        own = Layer(self.say("own_map"), unit, self._values("rate"), diverging=True)
        own = replace(own, breaks=classify(own, say).edges or None)
        modelled = replace(own, title=self.say("model_map"), values=self._values("fitted"))
        title, categories = self.findings.labels["cluster"], say.section("clusters")
        clusters = Layer(title, "", self._values("cluster"), categories=categories)
        return {
            "rate": fixed_map(self.findings, outline, own),
            "fitted": fixed_map(self.findings, outline, modelled),
            "cluster": fixed_map(self.findings, outline, clusters, CLUSTER_COLOURS),
        }

    def _values(self, column: str) -> pd.DataFrame:
        return self.areas[column].to_frame(UNDATED)

    @property
    def _changes(self) -> pd.Series:
        return (self.areas["fitted"] - self.areas["rate"]).abs()

    @property
    def _has_smoothing(self) -> bool:
        return bool(self.findings.diagnostics.get("fay_herriot"))
