"""What makes two runs the same: digests of data and code, and the versions that ran them."""
