"""The advice's report: a page that opens with the five answers, a work order, and two tables."""

from cellpact.advice.report.folder import FILES, write

__all__ = ["FILES", "write"]
