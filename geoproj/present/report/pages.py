"""The report: one page that works offline, or one for the whole and one for each parent."""

from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from geoproj.present.embedding import bundled, page_template, script_json, stylesheet
from geoproj.present.findings import Findings
from geoproj.present.report import narrative
from geoproj.present.report.drawn import outline_of
from geoproj.present.report.embedded import Embedder
from geoproj.present.report.figures import Figures
from geoproj.present.report.reading import reading_once
from geoproj.present.risk import Threshold, section_of, thresholds_of

# Up to this many areas share one page, whatever their parents.
ONE_PAGE_AREAS = 400


def report_pages(
    findings: Findings, main: str, pages: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """Each page's file name and text. `pages` has the name for each parent's."""
    template = page_template("report/page.html")
    findings = reading_once(findings)
    say = findings.words
    shared = {
        "say": say,
        "findings": findings,
        "style": Markup(stylesheet("report/styles")),
        "script": Markup(bundled("report/scripts")),
    }
    thresholds = thresholds_of(findings)
    embedder = Embedder(findings, Figures.of(findings), main)
    links = pages if len(pages) > 1 and len(findings.areas) > ONE_PAGE_AREAS else None
    whole = _page(embedder, None, thresholds, links)
    yield main, template.render(shared | whole | {"home": None})
    for parent in findings.parents if links else ():
        page = _page(embedder, parent, thresholds, None)
        yield pages[parent], template.render(shared | page | {"home": main})


def _page(
    embedder: Embedder,
    parent: str | None,
    thresholds: list[Threshold],
    links: Mapping[str, str] | None,
) -> dict[str, Any]:
    """What the templates need for one parent's page, or for the whole's.

    With `links`, the page has the parents' figures in place of their areas'.
    """
    findings, figures = embedder.findings, embedder.figures
    areas = findings.areas if parent is None else findings.areas[findings.areas["parent"] == parent]
    codes = areas.index.sort_values()
    total = figures.total(parent)
    people = figures.people().loc[codes]
    scenarios = {name: figures.total(parent, name) for name in figures.scenarios}
    outline = outline_of(findings, codes)
    return {
        "data": Markup(script_json(embedder.data(parent, links))),
        "explore": links is None,
        "paragraphs": narrative.findings_in_words(findings, total, people),
        "told": narrative.Told(findings, codes),
        "total": total,
        "thresholds": [section_of(findings, each, codes) for each in thresholds],
        "scenarios": {findings.words("baseline"): total, **scenarios} if scenarios else {},
        "outline": outline,
    }
