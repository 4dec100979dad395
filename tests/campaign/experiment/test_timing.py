"""The grid of checkpoints covers every experiment."""

from hypothesis import given, settings
from hypothesis import strategies as st
from support.campaigns import scenario_of

from mcrsim.campaign.experiment._timing import Grid, window_of
from mcrsim.kernel._time import ticks


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(0, 60), st.floats(0, 1), st.floats(0.1, 600))
def test_each_fault_is_watched_for_its_whole_window_within_the_golden_run(latest, part, window):
    grid, at = Grid.covering(latest, window), latest * part
    assert 0 <= ticks(at) - grid.before(at) * grid.step < grid.step
    assert 0 < grid.end_of_window(at) * grid.step - ticks(at) - ticks(window) <= grid.step
    assert grid.end_of_window(at) <= grid.last


def test_the_window_is_three_test_periods_and_two_seconds_unless_it_is_given():
    for scenario, window in [(scenario_of(), 17), (scenario_of(window=3), 3)]:
        assert window_of(scenario, scenario.campaign) == window
