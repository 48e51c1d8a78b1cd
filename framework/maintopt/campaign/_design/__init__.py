"""From a campaign file to its runs: the instances, the solvers, and their shards."""
