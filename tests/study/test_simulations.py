import pytest

import mcrsim


@pytest.mark.parametrize(
    ("expect", "holds"),
    [
        ({"simulated_s": 0.0100009}, True),
        ({"simulated_s": 0.0099991}, True),
        ({"simulated_s": 0.0100011}, False),
        ({"detected_after_s": 0.0}, False),
        ({"detected_after_s": "none"}, True),
    ],
)
def test_an_expected_time_holds_within_a_microsecond(expect, holds):
    assert mcrsim.run(mcrsim.Scenario(run={"duration": 0.01}, expect=expect)).ok == holds
