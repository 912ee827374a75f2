"""The headings and labels of tables on the terminal. In English they are the columns' names."""

from geoproj.cli.language import language
from geoproj.messages import translated

# The columns whose values are geoproj's own words, and never a user's.
WORDED_COLUMNS = ("size", "source", "quantity", "hypothesis")
_WORDS = {str(word): word for word in ()}


def heading(name: str) -> str:
    return translated(_WORDS.get(name, name), language.of_terminal)
