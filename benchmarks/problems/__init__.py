"""One comparison for each problem type, against its peers."""
