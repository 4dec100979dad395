"""What holds for every command."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.command_line import COMMAND, Ended, mcrsim, mcrsim_process

from mcrsim import __version__

SHORT_RUN = ("run", "healthy", "--set", "run.duration=0.2s", "--out", "out")


@pytest.fixture(autouse=True)
def _buffered_as_in_a_users_shell(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


def test_version():
    assert mcrsim("--version") == Ended(0, f"mcrsim {__version__}\n", "")


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "mcrsim", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "matplotlib", "pydantic", "simpy", "rich", "joblib"}


def test_help_fits_80_columns_without_cutting_a_summary(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = mcrsim("--help").out
    assert "Start with: mcrsim run thesis\n" in shown
    assert "..." not in shown.partition("Commands:")[2]


@pytest.mark.parametrize("arguments", ["nope", "run", "run healthy --seed x", "sites --nope"])
def test_bad_usage_is_bad_input(arguments):
    ended = mcrsim(*arguments.split())
    assert (ended.status, ended.out) == (2, "")
    assert ended.err.startswith("Usage: mcrsim")


def test_an_error_cannot_drive_the_terminal():
    Path("a.toml").write_text('[run]\n"[/b]\\u001b[2J" = 1')
    message = "mcrsim: a.toml:1: run.[/b]\\x1b[2J: unknown key; expected one of duration\n"
    assert mcrsim_process("run", "a.toml") == Ended(2, "", message)


def test_a_title_that_the_output_cannot_encode_is_spelt_out():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    ended = mcrsim_process(*SHORT_RUN, "--set", "title=ação", env=ascii_only)
    assert (ended.status, ended.err) == (0, "")
    assert ended.out.startswith("a\\xe7\\xe3o (seed 0)\n")


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("arguments", ["sites", "examples --json"])
def test_a_closed_pipe_is_quiet_and_is_no_failed_check(closed_pipe, arguments):
    assert mcrsim_process(*arguments.split(), stdout=closed_pipe) == Ended(3, None, "")


def test_a_closed_pipe_does_not_lose_the_results(closed_pipe):
    assert mcrsim_process(*SHORT_RUN, stdout=closed_pipe) == Ended(3, None, "")
    assert json.loads(Path("out/result.json").read_text())["run"]["simulated_s"] == 0.2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk():
    with open("/dev/full", "w") as full:
        ended = mcrsim_process("--version", stdout=full)
    assert ended == Ended(3, None, "mcrsim: No space left on device\n")


def test_ctrl_c():
    with subprocess.Popen(
        [*COMMAND, "run", "healthy", "--set", "run.duration=6h", "--out", "out", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not Path("out").exists() and process.poll() is None:
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


@pytest.mark.parametrize("arguments", [("sites",), ("predict", "thesis"), SHORT_RUN])
def test_a_quick_command_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "mcrsim", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ended.stderr.splitlines()}
    assert "pydantic" in imported
    assert not imported & {"numpy", "scipy", "matplotlib"}
