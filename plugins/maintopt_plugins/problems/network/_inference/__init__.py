"""The chance that each client is supplied."""
