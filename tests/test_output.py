import os

import pytest

from mcrsim._output import whole_file


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "old.vcd"
    path.write_text("old")

    def interrupted():
        with whole_file(path) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {file: file.read_text() for file in tmp_path.iterdir()} == {path: "old"}


def test_a_link_and_a_pipe_are_written_through(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("target")
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        for path in (link, pipe):
            with whole_file(path) as file:
                file.write(b"new")
        assert reader.read() == (tmp_path / "target").read_bytes() == b"new"
