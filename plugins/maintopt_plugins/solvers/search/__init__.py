"""Heuristics and metaheuristics."""
