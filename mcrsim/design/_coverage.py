"""What a campaign tells the lifetime simulation and the Markov solution. Parameters, no logic."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Role = Literal["supervisor", "port", "spare", "arbiter", "switch"]

# What one fault did to a machine with every board good.
Effect = Literal[
    "isolated",  # a board was put out of service, and every line is served
    "outage",  # a line stays unserved, with an alarm
    "silent-outage",  # the same, with none
    "recovered",  # detected, and full redundancy came back
    "dormant",  # unnoticed on a Supervisor, but a forced diagnosis found it
    "disarming",  # unnoticed, but a forced failover then failed
    "harmless",  # masked, or latent with no harm found
]


@dataclass(frozen=True)
class EffectTally:
    faults: int
    interruption_h: float  # the mean time without service of those that left every line served
    corrupting: int = 0  # how many of the faults also made a wrong frame


@dataclass(frozen=True)
class Coverage:
    """A sample of the faults of the whole machine, each drawn in proportion to its rate."""

    fault_rate: float  # per hour, of all boards together, with transients
    tallies: Mapping[tuple[Role, Effect], EffectTally]  # those not seen are left out
    notice_h: float  # the mean time until someone notices a silent outage
    arbiter_has_lamp: bool = False  # then ("arbiter", "isolated") calls for the arbiter's repair
