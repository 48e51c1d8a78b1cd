"""What a campaign's results say. scipy and matplotlib are imported only when they are needed."""

from maintopt.report._archive import write_archive
from maintopt.report._files import export, figure, write_report
from maintopt.report._seeds import by_instance
from maintopt.report._study import summary

__all__ = ["by_instance", "export", "figure", "summary", "write_archive", "write_report"]
