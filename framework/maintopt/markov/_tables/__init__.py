"""A policy as a table of actions: the problem whose plans it is, and how those are written."""
