"""Redundancy allocation: `rap` and `rrap`."""
