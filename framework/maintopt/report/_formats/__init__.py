"""The text of each file that is written: HTML, LaTeX, CSV, JSON Lines and IOHprofiler's."""
