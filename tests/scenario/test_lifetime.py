import re
from pathlib import Path

import pytest

from mcrsim import InputError, load
from mcrsim.design._upkeep import Distribution, Upkeep

MANUAL = Path(__file__).parents[2] / "docs" / "lifetime.md"
CREW = 'maintenance = "crew-per-board"'
NOT_FOR_THE_THESIS = (
    "does not fit maintenance 'thesis', a chain with exponential times and no stock; "
    "choose another, such as 'one-technician'"
)


def loaded(text):
    Path("a.toml").write_text(text)
    return load("a.toml").lifetime


def test_the_manuals_example_and_defaults():
    example = re.search(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1]
    assert loaded(example).upkeep == Upkeep(
        Distribution("exponential"), Distribution("lognormal", 0.8), 2, 9, 5, False, 1, 0.5, 168
    )


def test_a_weibull_of_shape_one_is_the_exponential():
    text = '[lifetime]\nfailure_distribution = "weibull"\nfailure_shape = 1'
    assert loaded(text).upkeep == Upkeep()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            "technicians = 2",
            "technicians: has no effect unless maintenance includes 'technicians' or 'shifts'",
        ),
        ("workdays = 5", "workdays: has no effect unless maintenance includes 'shifts'"),
        ('shift = "25 h"', "shift: must be from 1 h to 24 h"),
        ('swap = "1 h"', "swap: has no effect without spares"),
        ("spares = 1", f"spares: {NOT_FOR_THE_THESIS}"),
        ('repair_distribution = "deterministic"', f"repair_distribution: {NOT_FOR_THE_THESIS}"),
        (
            'failure_distribution = "weibull"',
            "failure_distribution: 'weibull' needs a failure_shape, from 0.5 to 20",
        ),
        (
            'repair_shape = 2\nrepair_distribution = "lognormal"',
            "repair_shape: must be from 0.05 to 1.5 for 'lognormal'",
        ),
        (
            "repair_shape = 2",
            "repair_shape: has no effect unless repair_distribution is 'weibull' or 'lognormal'",
        ),
        (
            f'failure_distribution = "deterministic"\ncoverage = "measured"\n{CREW}',
            "failure_distribution: must be 'exponential' with measured coverage, whose faults "
            "come at a steady rate",
        ),
        (
            f'repair_distribution = "deterministic"\n{CREW}\n'
            'failure_distribution = "deterministic"',
            "repair_distribution: must not be 'deterministic' when failures are too, as nothing "
            "would be random",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError) as refusal:
        loaded(f"[lifetime]\n{keys}")
    assert str(refusal.value) == f"a.toml:2: lifetime.{message}"
