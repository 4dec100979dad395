"""Install mcrsim as a user would, in a new environment outside the checkout, and try it there."""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WAYS = ("wheel", "sdist", "git", "no-compiler")

# Between them these read every kind of file that has to ship.
_COMMANDS = ("run thesis-analysis", "predict telecom-link", "examples assumptions", "board adapter")
_SLOW = "running interpreted"


def _build(kind: str, folder: Path) -> str:
    """In this environment, so that a wheel reuses what `make build` has compiled."""
    script = f"from setuptools import build_meta; build_meta.build_{kind}({str(folder)!r})"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, capture_output=True)
    return str(next(folder.glob("mcrsim-*")))


def check(way: str, folder: Path, faults: int | None) -> None:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    if way == "no-compiler":
        environment["CC"] = str(folder / "no-such-compiler")
    kind = "wheel" if way == "wheel" else "sdist"
    source = f"git+{ROOT.as_uri()}" if way == "git" else _build(kind, folder)
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")

    def run(program: str, *arguments: str) -> str:
        command = [str(scripts / program), *arguments]
        ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(f"{way}: {program} {' '.join(arguments)} failed:\n{ended.stderr}")
        return ended.stderr

    run("pip", "install", "--quiet", "--no-compile", source)
    for command in _COMMANDS:
        run("mcrsim", *command.split())
    if way == "no-compiler":
        told = run("mcrsim", "run", "healthy", "--set", "run.duration=0.2 s")
    else:
        told = run("mcrsim", "run", "thesis", *[f"--set=campaign.faults={faults}"] * bool(faults))
    if (_SLOW in told) != (way == "no-compiler"):
        sys.exit(f"{way}: it {'says' if _SLOW in told else 'does not say'} that it is {_SLOW}")
    print(f"{way}: installs and runs", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", nargs="?", choices=WAYS, help="default: each in turn")
    parser.add_argument("--faults", type=int, help="a smaller campaign, to save time")
    arguments = parser.parse_args()
    for way in [arguments.way] if arguments.way else WAYS:
        with tempfile.TemporaryDirectory() as folder:
            check(way, Path(folder), arguments.faults)


if __name__ == "__main__":
    main()
