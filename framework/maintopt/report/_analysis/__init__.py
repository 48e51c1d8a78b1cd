"""What the runs say: standings, curves, tests and cautions. Nothing here lays out or draws."""
