"""report.html: a night on one page that stands alone."""

from chestpiece.views.report.sharing import Private
from chestpiece.views.report.write import render_report

__all__ = ["Private", "render_report"]
