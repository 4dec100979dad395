"""What the tests of users' models share."""

import pytest
from hypothesis import settings

from mcrsim import InputError
from mcrsim.models import Model


def seeded(examples):
    return settings(derandomize=True, deadline=None, database=None, max_examples=examples)


def close(expected, rel=1e-12):
    """With no absolute tolerance, so that a small number must keep its digits."""
    return pytest.approx(expected, rel=rel, abs=0)


def solve(block, hours=None, **options):
    return Model(block).solve(hours, **options)


def refusal(action, *arguments, **keys):
    with pytest.raises(InputError) as raised:
        action(*arguments, **keys)
    return str(raised.value)
