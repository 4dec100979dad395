import codecs

import pytest

from mcrsim._errors import InputError
from mcrsim.files._reading import UNDECODED, read_any_text, read_bytes, read_text, shipped_folder

TEXT = "title = 'Comunicação'\nseed = 1\n"


def refusal(path):
    with pytest.raises(InputError) as error:
        read_text(path)
    return str(error.value)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, line_end):
    path = tmp_path / "a"
    path.write_bytes(mark + TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_a_code_page_is_refused_at_its_line(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(f"\n\n{TEXT}".encode("cp1252"))
    assert refusal(path) == (
        f"{path}:3: is not UTF-8 text, and its code page is unknown; save it as UTF-8"
    )


@pytest.mark.parametrize("page", range(1250, 1259))
def test_a_time_is_the_same_in_every_windows_page(tmp_path, page):
    text = "5 µs, 5µs, 5\xa0µs, 5\xa0h"
    (tmp_path / "a").write_bytes(text.encode(f"cp{page}"))
    assert read_text(tmp_path / "a") == text


def test_in_a_code_page_nothing_is_taken_for_utf_8(tmp_path):
    (tmp_path / "a").write_bytes("Ã© é".encode("cp1252"))
    assert read_any_text(tmp_path / "a") == "?? ?".replace("?", UNDECODED)


def test_a_workbook_and_half_a_character_are_not_text(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"PK\x03\x04\x14\x00\x06\x00\xee\x9d")
    assert refusal(path) == f"{path}: is not text; save it as plain text or CSV"
    path.write_bytes("a\nb".encode("utf-16")[:-1])
    assert refusal(path) == f"{path}:2: is not UTF-16 text; save it as UTF-8"


def test_the_limit_is_4_mib(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(bytes(4 << 20))
    assert len(read_bytes(path)) == 4 << 20
    path.write_bytes(bytes((4 << 20) + 1))
    assert refusal(path) == f"{path}: is larger than the limit of 4 MiB"


def test_what_cannot_be_read_is_named(tmp_path):
    missing, impossible = tmp_path / "a", tmp_path / "a\0"
    assert refusal(missing) == f"{missing}: cannot be read: No such file or directory"
    assert refusal(tmp_path) == f"{tmp_path}: cannot be read: Is a directory"
    assert refusal(impossible) == f"{str(impossible)!r} is not a file name"


def test_shipped_files_are_found_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (shipped_folder("scenarios") / "thesis.toml").is_file()
    assert (shipped_folder("firmware_models") / "supervisor.asm").is_file()
