"""Runs the `mcrsim` command, in this process or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

import pytest

from mcrsim.cli._app import main

COMMAND = [sys.executable, "-m", "mcrsim"]


@dataclass(frozen=True)
class Ended:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def mcrsim(*arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["mcrsim", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Ended(ended.value.code or 0, out.buffer.getvalue().decode(), _told(err.getvalue()))


def mcrsim_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **options}
    ended = subprocess.run([*COMMAND, *map(str, arguments)], text=True, **options)
    return Ended(ended.returncode, ended.stdout, _told(ended.stderr))


def mcrsim_with_little_space(most_bytes, *arguments):
    """A write that would make a file longer than this fails part-way, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = (most_bytes, most_bytes)
    return mcrsim_process(
        *arguments,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limits),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},  # or the limit would cut .pyc files
    )


def _told(err):
    """Without the warning of an installation that is not compiled."""
    return "".join(line for line in err.splitlines(True) if "running interpreted" not in line)
