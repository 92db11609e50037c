"""Set pepdex up in .venv, then run its demo or its tests. Needs only Python 3.11 or later.

python scripts/run.py demo [OPTIONS]    options go to `pepdex demo`
python scripts/run.py test [OPTIONS]    options go to pytest
python scripts/run.py setup             only install, with the tools for development
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# What each command installs, and the module that it then runs.
COMMANDS = {"demo": (".", ["pepdex.cli", "demo"]), "test": (".[dev]", ["pytest"]), "setup": (".[dev]", [])}


def install(requirement: str) -> None:
    """Install the checkout, unless that was done for this folder and this pyproject.toml."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + requirement.encode()
    receipt = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if receipt.exists() and PYTHON.exists():
        return
    print(f"Installing pepdex into {ENVIRONMENT}. This happens once.", file=sys.stderr, flush=True)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        create_environment()
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", requirement]
    if subprocess.run(pip, cwd=ROOT).returncode:
        sys.exit("The installation failed, for the reason above. Run this command again to retry.")
    receipt.touch()


def create_environment() -> None:
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError, SystemExit) as error:
        sys.exit(f"Cannot create {ENVIRONMENT}: {error}\nOn Debian and Ubuntu, install the package python3-venv.")


def hand_over(arguments: list) -> None:
    """Become the command, so that signals reach it. Windows cannot, and sends Ctrl-C to both processes."""
    os.chdir(ROOT)
    if os.name != "nt":
        os.execv(PYTHON, arguments)
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.run(arguments).returncode)


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"pepdex needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    name, *options = sys.argv[1:] or [""]
    if name not in COMMANDS:
        print(__doc__, file=sys.stderr)
        sys.exit(0 if name in ("-h", "--help") else 2)
    requirement, module = COMMANDS[name]
    install(requirement)
    if module:
        hand_over([PYTHON, "-m", *module, *options])


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
