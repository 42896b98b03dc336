"""A diagnosis for people: as text, and as one HTML page."""

from .page import ReportWriter, write_report

__all__ = ["ReportWriter", "write_report"]
