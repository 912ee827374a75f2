"""The options of the spatial method."""

from typing import Annotated, Literal

from pydantic import Field

from geoproj.study.sections import Damping, File, Files, Positive, Section, Text


class WeightsSection(Section):
    """The arguments of `build_weights`, or a `file` of weights or of `flows`."""

    rule: Literal["queen", "rook", "border", "knn", "band", "inverse", "kernel"] = "queen"
    order: Annotated[int, Field(ge=1, le=20)] = 1
    k: Annotated[int, Field(ge=1)] = 5
    distance: Positive | None = None
    power: Positive = 1.0
    kernel: Literal["triangular", "parabolic", "bisquare", "gaussian", "exponential"] = "triangular"
    snap: Annotated[float, Field(ge=0)] | None = None
    mend: bool = True
    islands: Literal["keep", "attach", "connect"] = "attach"
    links: tuple[tuple[Text, Text], ...] = ()
    file: File = None
    neighbours_only: bool = False
    flows: Files = ()


class SpatialKeys(Section):
    """The model of the areas' levels of migration, and its weights."""

    covariates: Files = ()
    model: Literal["sem", "sar", "sdm", "auto"] = "sem"
    formula: str | None = None
    dependence: Annotated[float, Field(ge=-0.99, le=0.99)] | None = None
    damping: Damping | None = None
    weights: WeightsSection = WeightsSection()
