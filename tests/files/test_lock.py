import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from mcrsim.files import _lock
from mcrsim.files._lock import is_locked, locked


def refuse():
    raise BlockingIOError


def test_holders_take_turns_and_leave_no_file(tmp_path):
    path, inside = tmp_path / "lock", []

    def hold(_):
        with locked(path, lambda: None):
            inside.append(None)
            time.sleep(0.001)
            others = len(inside) - 1
            inside.pop()
        return others

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(hold, range(60))) == {0}
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot remove an open file")
def test_a_lock_on_a_file_that_was_replaced_meanwhile_does_not_count(tmp_path, monkeypatch):
    path, connect = tmp_path / "lock", _lock._connect
    path.touch()
    newcomer = locked(path, refuse)

    def connect_and_be_overtaken(*arguments):
        connection = connect(*arguments)
        monkeypatch.undo()
        path.unlink()
        newcomer.__enter__()
        return connection

    monkeypatch.setattr(_lock, "_connect", connect_and_be_overtaken)
    with pytest.raises(BlockingIOError), locked(path, refuse):
        pass
    newcomer.__exit__(None, None, None)


def test_a_killed_holder_locks_nothing(tmp_path):
    path = tmp_path / "lock"
    program = (
        "import pathlib, sys; from mcrsim.files._lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1]), print): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, path], **pipes) as holder:
        holder.stdout.readline()
        assert is_locked(path)
        holder.kill()
        holder.wait()
    assert path.exists()
    with locked(path, refuse):
        assert is_locked(path)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError) as raised, locked(tmp_path / "no" / "lock", refuse):
        pass
    assert raised.value.filename == str(tmp_path / "no")
