"""A result as a notebook shows it."""

from checks import quick


def test_the_table_has_the_counted_total_and_shows_names_as_typed(simulated):
    counts = simulated.population
    result = quick(counts, to=2026, method="constant-share", title="<i>Ours</i>")
    result.run["options"]["method"] = "<b>mine</b>"
    html = result._repr_html_()
    counted = counts.loc[counts["year"] == 2024, "population"].sum()
    assert f"<td>{counted:,}</td>" in html
    assert "<td>2026</td>" in html
    assert "&lt;i&gt;Ours&lt;/i&gt;" in html
    assert "25 areas; &lt;b&gt;mine&lt;/b&gt;; simulated" in html
