"""Users' own firmware."""

import random
import shutil

import pytest
from intelhex import IntelHex
from support.machines import FIRMWARE, build, finish, glitch, run

import mcrsim
from mcrsim import InputError
from mcrsim.machine._firmware import load_roms
from mcrsim.scenario._scenario import FirmwareSection

ROM = 0x4000
BOARDS = {"supervisor": "sv1", "port": "pe1"}


def shipped_image(role):
    return build().memory(BOARDS[role], 0, ROM)


def save(image, path):
    if path.suffix == ".bin":
        path.write_bytes(image)
    else:
        records = IntelHex()
        records.frombytes(image)
        records.write_hex_file(str(path))
    return path


@pytest.mark.parametrize("role", BOARDS)
def test_each_block_of_the_shipped_firmware_sums_to_zero(role):
    image = shipped_image(role)
    assert [sum(image[start : start + 1024]) % 256 for start in range(0, ROM, 1024)] == [0xA5] * 16


@pytest.mark.parametrize("suffix", [".asm", ".hex", ".bin"])
def test_a_copy_of_the_shipped_firmware_runs_as_the_original(tmp_path, suffix):
    """A lone source file finds what it includes among the shipped ones."""
    files = {role: tmp_path / f"{role}{suffix}" for role in BOARDS}
    for role, path in files.items():
        if suffix == ".asm":
            shutil.copy(FIRMWARE / path.name, path)
        else:
            save(shipped_image(role), path)
    assert run(1, glitch(0.2), **files) == run(1, glitch(0.2))


def test_a_scenario_runs_the_source_beside_it(tmp_path):
    (tmp_path / "lamp.asm").write_text("MVI A,4\nOUT 79H\nHLT\n")
    (tmp_path / "mine.toml").write_text('[firmware]\nsupervisor = "lamp.asm"\n')
    result = finish(mcrsim.Machine(mcrsim.load(tmp_path / "mine.toml")), 2)
    assert (result.alarms, result.frames.delivered) == (("pe2",), 0)


def test_an_edited_include_beside_the_source_wins(tmp_path):
    shutil.copy(FIRMWARE / "supervisor.asm", tmp_path)
    (tmp_path / "diagnosis.asm").write_text("DIAGNOSE: JMP DIAGNOSIS_FAILED\n")
    assert run(1, glitch(0.1), supervisor=tmp_path / "supervisor.asm").arbiter_states == (0, 1, 3)


def test_source_is_given_checksums_wherever_it_leaves_room(tmp_path):
    path = tmp_path / "port.asm"
    path.write_text("HLT\nORG 7FFH\nDB 12H\n")
    image = build(port=path).memory("pe1", 0, ROM)
    assert (sum(image[:1024]) % 256, image[0x7FF]) == (0xA5, 0x12)


@pytest.mark.parametrize("suffix", [".hex", ".bin"])
def test_an_image_is_used_as_it_is(tmp_path, suffix):
    """Without its third checksum the firmware serves, until it tests itself."""
    image = shipped_image("port")[:0xBFF]
    machine = build(port=save(image, tmp_path / f"port{suffix}"))
    assert machine.memory("pe1", 0, ROM) == image.ljust(ROM, b"\xff")
    assert finish(machine, 0.6).frames.delivered > 0
    assert finish(machine, 1.0).alarms == ("pe1",)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("gone.asm", None, ": cannot be read: No such file or directory"),
        ("empty.bin", b"", ": holds no code or data"),
        ("empty.asm", b"; nothing\n", ": holds no code or data"),
        ("big.bin", bytes(ROM + 1), ": the byte at 4000H is outside the ROM, which ends at 3FFFH"),
        (
            "ram.asm",
            b"ORG 5000H\nNOP",
            ": the byte at 5000H is outside the ROM, which ends at 3FFFH",
        ),
        ("typo.asm", b"NOP\nJMP THERE\n", ":2: undefined symbol THERE"),
        ("sum.hex", b":010000007600\n:00000001FF\n", ":1: bad checksum"),
    ],
    ids=lambda value: value if isinstance(value, str) and ":" not in value else "",
)
@pytest.mark.parametrize("role", BOARDS)
def test_bad_firmware_is_refused(tmp_path, role, name, content, message):
    path = tmp_path / name
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError) as refusal:
        build(**{role: path})
    assert str(refusal.value) == f"{path}{message}"


def noise(rng, role):
    return rng.randbytes(ROM).replace(b"\x76", b"\0")  # without HLT it runs on


def random_io(rng, role):
    """Random bytes seldom reach a chip, so this does little else."""
    code = b""
    while len(code) < 3000:
        port, value = rng.randrange(0x80), rng.choice([0, 1, 0xFF, *rng.randbytes(5)])
        code += rng.choice([bytes([0x3E, value, 0xD3, port])] * 8 + [bytes([0xDB, port]), b"\xfb"])
    return code


def mutant(rng, role):
    image = bytearray(shipped_image(role))
    for _ in range(8):
        image[rng.randrange(0x600)] = rng.randrange(256)
    return bytes(image)


@pytest.mark.parametrize("make", [noise, random_io, mutant])
@pytest.mark.parametrize("roles", [["supervisor"], ["port"], list(BOARDS)], ids=" and ".join)
def test_no_rom_upsets_the_simulator(tmp_path, make, roles):
    for seed in range(6):
        rng = random.Random(seed)
        files = {role: save(make(rng, role), tmp_path / f"{role}.bin") for role in roles}
        architecture = ["redundant", "simplex"][seed % 2]
        result = run(0.1, architecture=architecture, start=0.01, diagnosis_wait=0.02, **files)
        moments = [event.time_s for event in result.timeline]
        assert moments == sorted(moments)
        assert result.simulated_s == 0.1


def warnings_of(**files):
    return load_roms(FirmwareSection(**files)).warnings


def test_it_says_which_files_came_from_the_shipped_firmware(tmp_path):
    folder = shutil.copytree(FIRMWARE, tmp_path / "mine")
    source = folder / "port.asm"
    assert warnings_of(port=source) == ()
    (folder / "diagnosis.asm").unlink()
    line = next(
        n for n, text in enumerate(source.read_text().splitlines(), 1) if "INCLUDE diagn" in text
    )
    borrowed, hidden = warnings_of(port=source)
    assert borrowed == (
        f"{source}:{line}: INCLUDE took these files from the shipped firmware: "
        "diagnosis.asm, test_serial.inc"
    )
    assert hidden.endswith(f"the shipped test_serial.inc, and not {folder / 'test_serial.inc'}")


@pytest.mark.parametrize(("name", "text"), [("a.asm", "DW 'GO'"), ("a.bin", ":00000001FF\n")])
def test_a_file_that_both_boards_use_is_reported_once(tmp_path, name, text):
    path = tmp_path / name
    path.write_text(text)
    assert len(warnings_of(supervisor=path)) == len(warnings_of(supervisor=path, port=path)) == 1
