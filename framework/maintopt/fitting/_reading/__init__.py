"""From a table of failures, in any of its forms, to records of lives."""
