"""The report's tables, as cells that the page and the LaTeX export both show."""
