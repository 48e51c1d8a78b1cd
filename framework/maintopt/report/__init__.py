"""What a campaign's results say. scipy and matplotlib are imported only when they are needed."""

from maintopt.report._files import export, write_report
from maintopt.report._study import summary

__all__ = ["export", "summary", "write_report"]
