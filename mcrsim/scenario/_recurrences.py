"""Limits how often a script's faults recur, since each recurrence takes time to simulate."""

from collections import Counter
from collections.abc import Mapping, Sequence

from mcrsim._errors import InputError
from mcrsim.boards import Site
from mcrsim.scenario._script import Fault, Repair

# Both are for each second of the run, and either costs several seconds of CPU time.
MOST_RECURRENCES = 50_000
MOST_REAPPLIED = 1_000_000  # a recurrence applies every fault at its site again


def check_recurrences(
    faults: Sequence[Fault], repairs: Sequence[Repair], sites: Mapping[str, Site], end_s: float
) -> None:
    """Raises InputError."""
    recurrences: Counter[str] = Counter()
    for fault in faults:
        if fault.period is not None:
            board = sites[fault.site].board
            later = (each.at for each in repairs if each.board == board and each.at >= fault.at)
            recurrences[fault.site] += int((min(later, default=end_s) - fault.at) / fault.period)
    seconds, advice = max(end_s, 1), "use fewer faults, or longer periods"
    if recurrences.total() > (most := int(MOST_RECURRENCES * seconds)):
        raise InputError(
            f"the faults recur {recurrences.total():,} times, but the limit for this run is "
            f"{most:,}; {advice}"
        )
    sharing = Counter(fault.site for fault in faults)
    reapplied = Counter({site: count * sharing[site] for site, count in recurrences.items()})
    if reapplied.total() > (most := int(MOST_REAPPLIED * seconds)):
        [(site, _)] = reapplied.most_common(1)
        raise InputError(
            f"each recurrence at {site} applies all its {sharing[site]:,} faults again, which "
            f"makes {reapplied.total():,} in all, but the limit for this run is {most:,}; {advice}"
        )
