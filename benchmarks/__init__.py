"""Timings of maintopt against its peers. Run `python -m benchmarks --help`."""
