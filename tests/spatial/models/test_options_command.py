import libpysal
from typer.testing import CliRunner

from geoproj.cli import app


def test_regress_takes_weights_instruments_and_a_kernel(tmp_path):
    areas = [libpysal.examples.get_path("columbus.shp"), "--code-column", "POLYID"]
    kernel = str(tmp_path / "kernel.gwt")
    CliRunner().invoke(app, ["weights", *areas, "--rule", "kernel", "--out", kernel])
    flags = "--model sar --endogenous HOVAL --instrument DISCBD --weights-column PERIMETER"
    arguments = ["regress", *areas, "CRIME ~ INC + HOVAL", *flags.split(), "--hac-kernel", kernel]
    shown = CliRunner().invoke(app, arguments).output
    for words in ("spatial HAC errors", "Weighted by PERIMETER", "First stage"):
        assert words in shown
