"""The headings and labels of tables on the terminal. In English they are the columns' names."""

from geoproj.cli.language import language
from geoproj.messages import Message, translated

# The columns whose values are geoproj's own words, and never a user's.
WORDED_COLUMNS = ("size", "source", "component", "hypothesis")
_OF_BACKTESTS = (
    Message("method"), Message("horizon"), Message("size"), Message("jump_off"),
    Message("forecasts"), Message("median_error"), Message("mean_error"), Message("bias"),
    Message("cell_error"), Message("coverage"), Message("interval_score"), Message("small"),
    Message("medium"), Message("large"),
)  # fmt: skip
_OF_REVISIONS = (
    Message("hypothesis"), Message("component"), Message("projected"), Message("found"),
    Message("source"), Message("difference"), Message("a_year"), Message("observed"),
    Message("inferred"), Message("fertility"), Message("mortality"), Message("migration"),
    Message("internal moves"), Message("outside migration"), Message("leaving for other areas"),
    Message("births"), Message("deaths"), Message("internal"), Message("external"),
    Message("immigration"), Message("emigration"),
)  # fmt: skip
_OF_FLOWS = (
    Message("group"), Message("areas"), Message("population"), Message("within"),
    Message("departures"), Message("arrivals"), Message("self_containment"), Message("moves"),
    Message("links"), Message("effectiveness"), Message("crude_intensity"),
    Message("aggregate_net_rate"), Message("connectivity"), Message("inequality"),
    Message("mean_km"), Message("median_km"), Message("decay"), Message("density_slope"),
    Message("density_r_squared"), Message("peak_age"), Message("peak_rate"),
    Message("migraproduction"),
)  # fmt: skip
_OF_CLUSTERS = (
    Message("high-high"), Message("low-low"), Message("high-low"), Message("low-high"),
    Message("not significant"), Message("no neighbours"),
)  # fmt: skip
_WORDS = {str(word): word for word in (*_OF_BACKTESTS, *_OF_REVISIONS, *_OF_FLOWS, *_OF_CLUSTERS)}


def heading(name: str) -> str:
    return translated(_WORDS.get(name, name), language.of_terminal)
