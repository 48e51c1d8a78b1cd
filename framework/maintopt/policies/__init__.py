"""Policies as functions: the simulator that they act on, and their scoring by simulation."""
