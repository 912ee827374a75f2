"""Methods as a user would write them. They live in a module so that processes can import them."""

from dataclasses import dataclass

import pandas as pd

from geoproj import methods


@dataclass
class SteadyRates:
    by_code: pd.Series

    def rates(self, parent, year, population):
        return parent.with_net_migration(year, self.by_code)


class Steady:
    """Each area keeps its mean rate of net migration."""

    name = "steady"

    def fit(self, territory):
        return SteadyRates(methods.balances_of(territory).groupby("code")["rate"].mean())


class Frozen:
    """Each area keeps its total."""

    name = "frozen"

    def fit(self, territory):
        last = territory.totals[territory.jump_off]
        return methods.FromTotals(pd.DataFrame(dict.fromkeys(territory.years, last)))
