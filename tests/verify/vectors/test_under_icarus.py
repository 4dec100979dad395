"""The vectors and the adapter's test, on Verilog arbiters that remember more than the rule does."""

import csv
import shutil
import subprocess
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.arbiter_traces import check, vectors

from mcrsim.bridge.board_tests._arbiter_test import compare_arbiter_board
from mcrsim.verify.captures._violations import TimingLimits
from mcrsim.verify.vectors._vector_files import vectors_as_csv

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")

# A short wait keeps the simulations quick.
WAIT, STEP = 0.002, 0.00004
TIMING = TimingLimits(WAIT, wait_tolerance=WAIT / 100, tolerance=2e-5, pulse=0.01)
STIMULI = ["GENERAL_RESET", "MISMATCH", "RESDIAG1", "RESDIAG2"]
FLAWS = {
    "wrong lamp": "saw HABSV2 up, TRAP down, LAMP2 up",
    "short wait": "of the wait to go, expected no change; saw TRAP down",
    "timer not cleared": "of the wait to go, expected no change; saw ",
    "latches RESDIAG": "saw HABSV1 up, TRAP down, ARBRESET up",
    "hears one mismatch": "with MISMATCH high, expected HABSV1 down, TRAP up; saw no change",
    "two drivers": "HABSV1 and HABSV2 are both high",
    "reads RESDIAG early": "ARBRESET up; saw TRAP down, LAMP1 up, LAMP2 up",
    "timer restarts": "ARBRESET up; saw no change",
    "filters MISMATCH": "with MISMATCH high, expected HABSV1 down, TRAP up; saw no change",
    "reads RESDIAG a little early": "ARBRESET up; saw TRAP down, LAMP1 up, LAMP2 up",
    "MISMATCH spoils two passes": "with MISMATCH, WAIT_OVER, RESDIAG1, RESDIAG2 high",
    "MISMATCH spoils SV2's pass": "with MISMATCH, WAIT_OVER, RESDIAG2 high",
    "RESDIAG1 masks MISMATCH": "state 0 (HABSV1) with MISMATCH, RESDIAG1 high",
    "MISMATCH masks a reset": "(HABSV2, LAMP1) with GENERAL_RESET, MISMATCH, RESDIAG1 high",
    "RESDIAG2 masks a reset": "state 3 (LAMP1, LAMP2) with GENERAL_RESET, RESDIAG2 high",
    "misses an early reset": "state 1 (TRAP) with GENERAL_RESET, RESDIAG1, RESDIAG2 high",
    "misses a late reset": "state 1 (TRAP) with GENERAL_RESET, RESDIAG2 high",
}


def simulate(folder, flaw, steps, *options, period_ns=10_000):
    (folder / "steps.txt").write_text("".join(f"{hold} {word}\n" for word, hold in steps))
    values = {"FLAW": f'"{flaw}"', "PERIOD_NS": period_ns, "WAIT": round(WAIT * 1e9 / period_ns)}
    source = Path(__file__).with_name("flawed_arbiter.v")
    parameters = [f"-Ptb.{name}={value}" for name, value in values.items()]
    subprocess.run(["iverilog", "-g2012", *parameters, source], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "-n", "a.out", *options], cwd=folder, text=True)


def play_the_file(folder, flaw, made=None, **clock):
    rows = csv.DictReader(vectors_as_csv(made or vectors(wait=WAIT, step=STEP)).splitlines()[1:])
    steps = [
        (
            sum(int(row[name]) << bit for bit, name in enumerate(STIMULI)),
            round((float(following["Time [s]"]) - float(row["Time [s]"])) * 1e9),
        )
        for row, following in pairwise(rows)
    ]
    simulate(folder, flaw, steps, "+dump", **clock)
    return check(folder / "dump.vcd", timing=TIMING)


def play_through_an_adapter(folder, flaw):
    """The requests do not depend on the replies, so they are noted first and simulated at once."""

    def compare_with(play):
        link = SimpleNamespace(greet=lambda: None, play=play)
        return compare_arbiter_board(
            link, vectors(wait=WAIT, step=STEP), 2e-5, (), lambda done: None
        )

    asked = []
    compare_with(lambda steps: asked.extend(steps) or [(0, 0)] * len(steps))
    printed = simulate(folder, flaw, [(word, hold * 1000) for word, hold in asked])
    seen = (
        [int(bits, 2) for bits in line.split()] for line in printed.replace("x", "0").splitlines()
    )
    return compare_with(lambda steps: list(islice(seen, len(steps))))


@pytest.mark.parametrize("design", ["none", "none, acts on rises"])
def test_a_right_design_passes_and_is_told_that_its_clock_is_slow(tmp_path, design):
    checked = play_the_file(tmp_path, design)
    assert (checked.findings.violation, len(checked.findings.covered)) == (None, 9)
    [warning] = checked.warnings
    assert warning.startswith("the design's clock is too slow for the machine's own MISMATCH")
    assert play_through_an_adapter(tmp_path, design).differences == []


@pytest.mark.parametrize("flaw", FLAWS)
def test_every_flaw_is_caught(tmp_path, flaw):
    assert FLAWS[flaw] in play_the_file(tmp_path, flaw).findings.violation.text
    assert play_through_an_adapter(tmp_path, flaw).differences


@pytest.mark.parametrize(
    ("flaw", "period_ns", "verdict"),
    [
        ("none", 325, "pass"),
        ("none", 400, "warning"),
        ("filters MISMATCH", 325, "violation"),
    ],
)
def test_the_short_pulses_tell_a_design_that_is_too_slow(tmp_path, flaw, period_ns, verdict):
    made = vectors(wait=WAIT, step=STEP)
    last = replace(made, rows=made.rows[-38:])
    checked = play_the_file(tmp_path, flaw, last, period_ns=period_ns)
    found = "violation" if checked.findings.violation else "warning" if checked.warnings else "pass"
    assert found == verdict
