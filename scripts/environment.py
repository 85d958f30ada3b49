"""The checkout's virtual environment: one for each version of Python, set up on first use."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def _lower_bounds():
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [need.replace(">=", "==") for need in project["dependencies"] + project["optional-dependencies"]["cluster"]]


def prepare(*extras, optional=False, oldest=False):
    """The environment's folder of programs, with the project and its `extras`, at the `oldest` versions if asked."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("qif-basins needs Python 3.11 or later. Start this script with one: python3.11 " + sys.argv[0])
    folder = ROOT / (".venv-{}.{}".format(*sys.version_info) + "-oldest" * oldest)
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = folder / "-".join(["installed", *extras])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing into {folder}, which takes a minute or two.", file=sys.stderr)
        base = folder / "installed"
        if not base.exists() or base.read_text() != wanted:
            venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
        target = f".[{','.join(extras)}]" if extras else "."
        pip = [programs / "python", "-m", "pip", "install", "--quiet", "--prefer-binary", "--editable", target]
        pip += _lower_bounds() if oldest else []
        done = subprocess.run(pip, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode and optional:
            print(f"Could not install {target}; going on without it.", file=sys.stderr)
            return prepare()
        if done.returncode:
            sys.exit(done.stdout + "The installation failed. Mend what pip names above, and run this again.")
        for path in (base, stamp):
            path.write_text(wanted)
    return programs


def become(program, *arguments):
    """Hand this process over, so that signals and the exit status are the program's."""
    command = [os.fspath(part) for part in (program, *arguments)]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
