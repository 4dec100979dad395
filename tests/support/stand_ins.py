"""`mcrsim board serve` in a process of its own."""

import json
import signal
import subprocess
from contextlib import contextmanager

from support.command_line import COMMAND
from support.serial_peer import TIMEOUT

LISTEN = "listen://127.0.0.1:0"


@contextmanager
def stand_in(board, url, *options):
    """Yield the name of the server's port. At the end, check that Ctrl-C prints its counts."""
    command = [*COMMAND, "board", "serve", board, url, *options, "--json"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as server:
        try:
            port = next(line for line in server.stderr if " is on " in line).split()[-1]
            yield port
            server.send_signal(signal.SIGINT)
            served = json.loads(server.communicate(timeout=TIMEOUT)[0])["served"]
        finally:
            server.kill()
    assert (server.returncode, served["port"]) == (130, port)
    assert min(served["bytes_in"], served["bytes_out"]) > 0
