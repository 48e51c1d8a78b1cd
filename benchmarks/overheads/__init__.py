"""What the framework itself costs: starting, loading, running campaigns and reporting."""
