"""The report goes by what a result holds, whatever its method is called."""

from pathlib import Path

import pytest
from checks import quick

import geoproj

FIRST_FORMAT = Path(__file__).parents[2] / "stored" / "format-1"
TRENDS = "Trends fade"
OWN_PARENT = "projected from its own past"
COMPARISON = "Do not plan on its figures"


def said_in_report(result, folder):
    result.report(folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    # The page's data hold every phrase, so only its visible part is judged.
    visible = page[page.index("<body>") : page.index("</main>")]
    return visible, {phrase for phrase in (TRENDS, OWN_PARENT, COMPARISON) if phrase in visible}


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("spatial", {TRENDS, OWN_PARENT}),
        ("icane", {OWN_PARENT, COMPARISON}),
        ("constant-share", {OWN_PARENT}),
        ("multiregional", set()),
    ],
)
def test_a_method_of_any_name_is_described(simulated, tmp_path, method, expected):
    result = quick(simulated.population, simulated.boundaries, to=2025, method=method)
    result.run["options"]["method"] = "<b>mine</b>"
    visible, said = said_in_report(result, tmp_path)
    assert said == expected
    assert "Method: &lt;b&gt;mine&lt;/b&gt;." in visible


def test_the_first_format_is_described(tmp_path):
    _, said = said_in_report(geoproj.load(FIRST_FORMAT), tmp_path)
    assert said == {TRENDS, OWN_PARENT}
