"""Other libraries' optimisers, run through `BlackBox`."""
