"""Machines and coverages for the tests of the lifetime simulation and the Markov chain."""

from dataclasses import replace

from mcrsim.design._coverage import Coverage, EffectTally
from mcrsim.design._upkeep import Pool, RepairableSystem, Upkeep

POLICIES = ("thesis", "one-technician", "crew-per-board")  # those with no keys of their own


def mcr(redundant, ports, supervisor, port, arbiter, switch, mttr_h, upkeep=None):
    """The thesis's machine, with these rates an hour. The simplex one ignores the last two."""
    spares = int(redundant)
    pools = Pool("supervisor", 1, spares, supervisor), Pool("port", ports, spares, port)
    if redundant:
        pools += Pool("arbiter", 1, 0, arbiter), Pool("switch", 1, 0, switch)
    return RepairableSystem(pools, mttr_h, upkeep or Upkeep())


REDUNDANT = mcr(True, 4, 227.2922e-6, 421.727e-6, 19.0533e-6, 16.3077e-6, mttr_h=12)
SIMPLEX = mcr(False, 4, 227.7922e-6, 422.5132e-6, 0, 0, mttr_h=12)


def with_pool(system, kind, **changes):
    pools = (replace(pool, **changes) if pool.kind == kind else pool for pool in system.pools)
    return replace(system, pools=tuple(pools))


def with_ports(system, ports):
    return with_pool(system, "port", needed=ports)


def rates_of(system):
    return {pool.kind: pool.rate for pool in system.pools}


def tallied(fault_rate, faults, notice_h=4.0, interruption_h=0.0):
    """`faults` maps names such as "port isolated" to counts."""
    tallies = {tuple(name.split()): EffectTally(n, interruption_h) for name, n in faults.items()}
    return Coverage(fault_rate, tallies, notice_h)


def at_rates(rates, notice_h=4.0, interruption_h=0.0):
    """`rates` maps such names to the whole machine's rates. The sample is practically endless."""
    faults = {name: round(rate * 1e18) for name, rate in rates.items()}
    return tallied(sum(rates.values()), faults, notice_h, interruption_h)


def all_handled(system, notice_h):
    """The design's own rates, with the effects that the ideal model assumes."""
    rates = {}
    for pool in system.pools:
        effect = "isolated" if pool.spares else "outage"
        if pool.kind == "port" and pool.spares:
            rates |= {"port isolated": pool.needed * pool.rate, "spare isolated": pool.rate}
        else:
            rates[f"{pool.kind} {effect}"] = (pool.needed + pool.spares) * pool.rate
    return at_rates(rates, notice_h)


# Invented, in 1,000 faults, with every kind that the redundant machine can show.
TYPICAL = {
    "supervisor isolated": 20,
    "supervisor outage": 2,
    "supervisor silent-outage": 4,
    "supervisor recovered": 30,
    "supervisor dormant": 10,
    "supervisor disarming": 1,
    "supervisor harmless": 105,
    "port isolated": 80,
    "port outage": 3,
    "port silent-outage": 20,
    "port recovered": 20,
    "port disarming": 1,
    "port harmless": 525,
    "spare isolated": 15,
    "spare outage": 1,
    "spare silent-outage": 1,
    "spare recovered": 2,
    "spare disarming": 8,
    "spare harmless": 135,
    "arbiter isolated": 1,
    "arbiter outage": 1,
    "arbiter silent-outage": 1,
    "arbiter recovered": 1,
    "arbiter disarming": 2,
    "arbiter harmless": 3,
    "switch isolated": 1,
    "switch outage": 1,
    "switch silent-outage": 1,
    "switch recovered": 1,
    "switch disarming": 2,
    "switch harmless": 2,
}
TYPICAL_RATE = 0.013
