"""The shipped assumptions against the thesis's appendix C, worked out from tables A.4 and A.5."""

import pytest
from support.campaigns import scenario_of

from mcrsim.campaign.sampling._sampler import causes
from mcrsim.design._assumptions import load_assumptions

BUFFERS = (8 * 0.814 + 0.35) / 7  # the 74LS244s and connectors carry all seven signals
RECEIVERS, DRIVERS = 8 * 0.5039 / 5, 4 * 0.7858 / 2


def test_the_rates_of_the_gates_and_of_the_seven_signals():
    by_hand = {
        "arbiter.internal_port": (6 + 2 / 2) * 1.1375,
        "arbiter.input": 2 / 2 * 1.1375 + 0.15,
        **{f"switch.{name}": BUFFERS + RECEIVERS for name in ("rxd", "rxc", "txc", "cd", "cts")},
        **{f"switch.{name}": BUFFERS + DRIVERS for name in ("txd", "rts")},
    }
    # Each board at the sum of its rows, so that nothing is scaled. The printed totals differ.
    scenario = scenario_of(rates={"arbiter": 19.0033, "switch": 16.305})
    every = causes(scenario, load_assumptions(None))
    non_transient = [cause for cause in every if cause.persistence != "transient"]
    rates = {
        start: 1e6 * sum(cause.rate for cause in non_transient if cause.site.name.startswith(start))
        for start in by_hand
    }
    assert rates == pytest.approx(by_hand, rel=1e-4)
