"""Campaigns: instances × solvers × seeds under equal budgets, stored as each run ends."""

from maintopt.campaign._importing import import_runs
from maintopt.campaign._merge import merge
from maintopt.campaign._reader import read_results
from maintopt.campaign._records import CampaignResults, Run
from maintopt.campaign._runner import run_campaign

__all__ = ["CampaignResults", "Run", "import_runs", "merge", "read_results", "run_campaign"]
