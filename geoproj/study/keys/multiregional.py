"""The options of the multiregional method."""

from geoproj.study.hypotheses import Hypotheses
from geoproj.study.sections import File, Section


class MultiregionalKeys(Section):
    """The hypotheses, as sections or as a workbook."""

    workbook: File = None
    hypotheses: Hypotheses = Hypotheses()
