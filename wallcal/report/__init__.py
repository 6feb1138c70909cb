"""One self-contained HTML file for a run."""

from wallcal.report.render import render_report

__all__ = ["render_report"]
