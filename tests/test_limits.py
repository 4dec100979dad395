"""Files made to exhaust the memory are refused, in a process whose memory is capped."""

import json
import subprocess
import sys

import pytest

LOADER = """
import json, resource, sys
from pathlib import Path
from mcrsim import InputError, load, models
from mcrsim.asm._images import load_cells
from mcrsim.design._parts_file import find_parts_list
from mcrsim.verify.captures._trace_file import read_lines

readers = {
    "scenario": load,
    "model": models.load,
    "parts": find_parts_list,
    "program": load_cells,
    "capture": lambda path: list(read_lines(path, lambda done: None)),
}
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (64 << 20),) * 2)
told = {}
for name in sys.argv[1:]:
    try:
        readers[name.partition("-")[0]](Path(name))
    except InputError as error:
        told[name] = str(error)
print(json.dumps(told))
"""
CHAIN = "[block.a]\nkind = 'chain'\n[block.a.rates.a]\n"
TOO_LARGE = ": is larger than the limit of 4 MiB"
ENDLESS = None
FILES = {
    "scenario-endless": (ENDLESS, TOO_LARGE),
    "scenario-key": (
        "a." * 50_000 + "a = 1",
        ": has a key of more than the limit of 16 parts",
    ),
    "scenario-tables": (
        "".join(f"a{n}{'.a' * 15} = 1\n" for n in range(20_001)),
        ": has more than the limit of 300,000 tables",
    ),
    "scenario-nested": ("a = " + "[{a = " * 20_000, ": is nested too deeply"),
    "scenario-mistakes": (
        "fault = [" + "{a=1}," * 25_000 + "]",
        ":1: fault.1.a: unknown key; did you mean 'at'?",
    ),
    "model-mistakes": (
        CHAIN + "".join(f"{n}=''\n" for n in range(40_000)),
        ":4: block.a.rates.a.0: expected a number or a name at the end of ''",
    ),
    "model-itself": (
        "[block.a]\nkind = 'file'\npath = 'model-itself'",
        ":3: block.a.path: a file cannot contain itself",
    ),
    "parts-rows": (
        "board,part\n" + "port,2114\n" * 400_000,
        ":502: port has more than the limit of 500 rows",
    ),
    "program-endless.asm": (ENDLESS, TOO_LARGE),
    "program-endless.hex": (ENDLESS, TOO_LARGE),
    "program-doubling.asm": ("INCLUDE 0.inc", ": the program has more than 1000 INCLUDEs"),
    "capture-endless": (ENDLESS, ":1: is longer than 1,048,576 characters"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
def test_each_is_refused_within_64_mib(tmp_path):
    for name, (text, _) in FILES.items():
        with (tmp_path / name).open("w") as file:
            if text is ENDLESS:
                file.truncate(1 << 30)  # a sparse file, which takes no room on disk
            else:
                file.write(text)
    for depth in range(15):
        (tmp_path / f"{depth}.inc").write_text(f"INCLUDE {depth + 1}.inc\n" * 2 * (depth < 14))
    command = [sys.executable, "-c", LOADER, *FILES]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, "")
    told = json.loads(ended.stdout)
    assert {name: told[name][-len(end) :] for name, (_, end) in FILES.items()} == {
        name: end for name, (_, end) in FILES.items()
    }
