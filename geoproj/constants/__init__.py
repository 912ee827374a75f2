"""The constants on which the forecast's error depends. `benchmarks/constants.py` fits them."""

from dataclasses import dataclass, field

from geoproj.constants.areas import AreaConstants
from geoproj.constants.parent import ParentConstants
from geoproj.constants.paths import PathConstants


@dataclass(frozen=True)
class Constants:
    """The defaults are those fitted on all the data sets together."""

    parent: ParentConstants = field(default_factory=ParentConstants)
    areas: AreaConstants = field(default_factory=AreaConstants)
    paths: PathConstants = field(default_factory=PathConstants)
