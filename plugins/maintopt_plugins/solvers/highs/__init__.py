"""The one way in which HiGHS is called, by `milp` and by `lns`."""
