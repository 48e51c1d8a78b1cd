"""The processes that make the runs, on this machine or on a cluster, and their supervision."""
