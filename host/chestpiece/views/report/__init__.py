"""report.html: a night on one page that stands alone."""

from chestpiece.views.report.write import write_report

__all__ = ["write_report"]
