import csv
import errno
import os

import pytest
from support import toy_campaign as toy

from mcrsim.files._writing import whole_file, write_csv, write_under_free_name

ON_A_FULL_DISK = """
import pathlib, resource, sys
from mcrsim.files._writing import write_csv

resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    write_csv(pathlib.Path(sys.argv[1]), ["n"], ([n] for n in range(10_000)))
except OSError as error:
    print(error.errno, error.filename)
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "table.csv"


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


def test_a_name_that_holds_something_else_gets_a_number(path):
    path.mkdir()
    names = [write_under_free_name(path, content).name for content in (b"a", b"b", b"a")]
    assert names == ["table-2.csv", "table-3.csv", "table-2.csv"]
    assert [(path.parent / name).read_bytes() for name in names] == [b"a", b"b", b"a"]


def test_a_table_replaces_the_old_one(path):
    path.write_text("old")
    write_csv(path, ["a", "b"], [[1, None], ['say "é", twice', -0.1]])
    assert path.read_bytes() == 'a,b\r\n1,\r\n"say ""é"", twice",-0.1\r\n'.encode()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_formulas_are_made_inert(path, text):
    write_csv(path, [text, "plain"], [[text, "a=1"]])
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert rows == [[f"'{text}", "plain"], [f"'{text}", "a=1"]]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.EIO, "I/O", "the store")])
def test_a_failing_source_leaves_the_old_table(path, error):
    def rows():
        yield [1]
        raise error

    path.write_text("old")
    with pytest.raises(type(error)) as caught:
        write_csv(path, ["a"], rows())
    assert caught.value is error
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_a_full_disk_names_the_table_and_leaves_the_old_one(path, tmp_path):
    path.write_text("old")
    with toy.script(tmp_path, ON_A_FULL_DISK, path) as process:
        assert process.communicate() == (f"{errno.EFBIG} {path}\n", "")
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_a_missing_folder_names_the_table(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        write_csv(tmp_path / "missing" / "table.csv", ["a"], [])
    assert caught.value.filename == str(tmp_path / "missing" / "table.csv")


def test_a_file_in_place_of_the_folder_names_the_table(path):
    path.touch()
    with pytest.raises(NotADirectoryError) as caught:
        write_csv(path / "inner.csv", ["a"], [])
    assert caught.value.filename == str(path / "inner.csv")


def test_a_name_that_is_taken_during_the_writing_is_not_overwritten(tmp_path):
    path = tmp_path / "a.png"

    def be_overtaken():
        with whole_file(path, new=True) as file:
            file.write(b"mine")
            path.write_bytes(b"theirs")

    with pytest.raises(FileExistsError):
        be_overtaken()
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"theirs"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_a_private_file_stays_private(tmp_path):
    path = tmp_path / "a.csv"
    path.touch(0o600)
    write_csv(path, ["n"], [])
    assert path.stat().st_mode & 0o777 == 0o600
