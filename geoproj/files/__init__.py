"""Write files so that they appear whole or not at all, on every system."""

from geoproj.files.checks import require_writable, writing
from geoproj.files.moving import scratch_folder
from geoproj.files.whole import require_replaceable, whole_file

__all__ = ["require_replaceable", "require_writable", "scratch_folder", "whole_file", "writing"]
