"""Campaigns: instances × solvers × seeds under equal budgets, stored as each run ends."""

from typing import TYPE_CHECKING

from maintopt.campaign._exchange.import_table import import_runs
from maintopt.campaign._exchange.merge import merge
from maintopt.campaign._records import CampaignResults, Run, Summary
from maintopt.campaign._runner import run_campaign
from maintopt.campaign._store.reader import read_results
from maintopt.support import handed_on

__all__ = [
    "CampaignResults",
    "Run",
    "Summary",
    "import_runs",
    "merge",
    "read_results",
    "run_campaign",
]

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.campaign._design.campaign import (
        Campaign as Campaign,
        Pair as Pair,
        check_size as check_size,
        unfit_reason as unfit_reason,
    )
    from maintopt.campaign._design.campaign_file import (
        CampaignFile as CampaignFile,
        Range as Range,
        Several as Several,
        SolverBlock as SolverBlock,
        SuiteEntries as SuiteEntries,
    )
    from maintopt.campaign._design.instance_specs import (
        InstanceSpec as InstanceSpec,
        instance_specs as instance_specs,
        of_suite as of_suite,
    )
    from maintopt.campaign._design.instances import (
        PackedInstance as PackedInstance,
        rebuilt as rebuilt,
    )
    from maintopt.campaign._design.solver_configs import (
        SolverConfig as SolverConfig,
        configure as configure,
        kind_and_options as kind_and_options,
    )
    from maintopt.campaign._exchange.import_table import add_table as add_table
    from maintopt.campaign._exchange.merge import join as join
    from maintopt.campaign._identity.digests import digest as digest, sha256_of as sha256_of
    from maintopt.campaign._identity.stored_config import (
        StoredConfig as StoredConfig,
        spellings as spellings,
        with_replaced as with_replaced,
    )
    from maintopt.campaign._messages import Outcome as Outcome
    from maintopt.campaign._progress import progress_bar as progress_bar
    from maintopt.campaign._records import (
        FAILED as FAILED,
        SOUND as SOUND,
        InstanceFacts as InstanceFacts,
        SolverFacts as SolverFacts,
        grace as grace,
    )
    from maintopt.campaign._runner import (
        complete as complete,
        conduct as conduct,
        count_due as count_due,
        distinct as distinct,
        pairs_of as pairs_of,
    )
    from maintopt.campaign._store.archive_copy import (
        forget_hosts as forget_hosts,
        keep_only_current as keep_only_current,
        save_afresh as save_afresh,
        scrub_paths as scrub_paths,
    )
    from maintopt.campaign._store.database import Database as Database
    from maintopt.campaign._store.earlier_runs import (
        Earlier as Earlier,
        earlier_runs as earlier_runs,
    )
    from maintopt.campaign._store.facts import (
        describes_its_problem as describes_its_problem,
        first_pairs as first_pairs,
    )
    from maintopt.campaign._store.opening import (
        FILE as FILE,
        reading as reading,
        reading_campaign as reading_campaign,
        working_copy as working_copy,
    )
    from maintopt.campaign._store.reader import read_runs as read_runs
    from maintopt.campaign._store.schema import PairRow as PairRow
    from maintopt.campaign._store.writer import Store as Store, open_store as open_store
    from maintopt.campaign._workers.placement import (
        check_placement as check_placement,
        open_pool as open_pool,
    )
    from maintopt.campaign._workers.pool import Pool as Pool
else:
    __getattr__ = handed_on(__name__)
