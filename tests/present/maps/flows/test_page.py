"""The interactive flow map."""

import pytest

import geoproj

HOSTILE = "</script><img src=x onerror=alert(1)>{{7*7}}\"'"


def test_a_reader_explores_by_mouse_and_keyboard(row, moves, visit, tmp_path):
    row.loc[2, "name"] = HOSTILE
    drawn = geoproj.flow_map(row, moves, title=HOSTILE, unit=HOSTILE, source=HOSTILE)
    drawn.save(tmp_path / "flows.html")
    page = visit(tmp_path / "flows.html")
    figures = page.locator("#rows td:last-child")
    assert figures.all_inner_texts() == ["4,000", "2,000", "500", "100"]

    page.locator("#land path").nth(2).click()
    assert page.inner_text("#chosen") == page.inner_text("h1") == HOSTILE
    assert page.locator("#totals dd").all_inner_texts() == ["500", "100", "+400"]
    assert page.locator("#arrows .in").count() == page.locator("#arrows .out").count() == 1
    assert page.locator("img").count() == 0

    page.keyboard.press("Escape")
    assert page.inner_text("#chosen") == "All areas"
    page.focus("#area")
    for key in ("B", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    assert page.inner_text("#chosen") == "Bajo"
    assert figures.all_inner_texts() == ["2,000", "500"]

    page.set_content(drawn._repr_html_())
    assert page.frame_locator("iframe").locator("#chosen").inner_text() == "All areas"
    assert page.locator("img").count() == 0


def test_negative_flows_and_other_formats_are_refused(row, moves, tmp_path):
    with pytest.raises(geoproj.InputError, match="negative"):
        geoproj.flow_map(row, moves.assign(flow=-1))
    with pytest.raises(geoproj.OutputError, match="html"):
        geoproj.flow_map(row, moves).save(tmp_path / "flows.png")
