"""Replacement times for some assets: `age_replacement` and `periodic`."""
