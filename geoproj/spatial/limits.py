"""The sizes past which weights, tests and models are refused, before any memory is taken."""

from geoproj.errors import InputError, ModelError
from geoproj.messages import Message

# Building so many links takes nearly 2 GB. More usually mean a distance in the wrong unit.
MOST_LINKS = 20_000_000
# A likelihood factorises the weights many times, which takes hours with more links than this.
MOST_LINKS_IN_LIKELIHOOD = 5_000_000
MOST_PERMUTATIONS = 10_000_000
# Each permutation visits every link. So many visits take some minutes.
MOST_PERMUTED_LINKS = 200_000_000_000
# GWR measures from every area to every other, for each bandwidth that it tries.
MOST_GWR_AREAS = 30_000

LONGEST_FORMULA = 10_000
HIGHEST_POWER = 6
MOST_REGRESSORS = 2_500
# formulaic multiplies out `(a + b + c)**3` in full, and only then drops what repeats.
MOST_PRODUCTS = 300_000
# formulaic weighs every subset of the categorical columns in a term against every other.
MOST_CROSSED_CATEGORIES = 8
# Rows times regressors. One copy of so many takes 0.8 GB.
MOST_DESIGN_CELLS = 100_000_000


def require_links(links: int, cause: str, cure: str) -> None:
    """`cause` is the subject of a sentence, and `cure` is a whole one."""
    if links > MOST_LINKS:
        raise InputError(
            Message(
                "{cause} would make more than the limit of {limit:,} links. {cure}",
                cause=cause,
                limit=MOST_LINKS,
                cure=cure,
            )
        )


def require_sparse_weights(links: int) -> None:
    if links > MOST_LINKS_IN_LIKELIHOOD:
        raise InputError(
            Message(
                "The weights have {links:,} links, and the limit for a model that is fitted by "
                "likelihood is {limit:,}. Give each area fewer neighbours.",
                links=links,
                limit=MOST_LINKS_IN_LIKELIHOOD,
            )
        )


def require_permutations(permutations: int, links: int) -> None:
    most = min(MOST_PERMUTATIONS, MOST_PERMUTED_LINKS // max(links, 1))
    if permutations > most:
        raise ModelError(
            Message(
                "{permutations:,} permutations are too many: with {links:,} links the limit is "
                "{limit:,}. Ask for fewer.",
                permutations=permutations,
                links=links,
                limit=most,
            )
        )
