"""Run the examples of the README and the manual. As a script, also redraw the manual's pictures.

A page's Python blocks run in order, in one new process. Each line that they print must equal the next `# → ` comment.
A TOML block that begins with a file's name in a comment is saved under that name first.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run_page(page, folder):
    """The lines that a page's examples print, and those that it says they do."""
    for spec in blocks(page, "toml"):
        if name := re.match(r"# (\w+\.toml)\n", spec):
            (folder / name[1]).write_text(spec, "utf-8")
    code = "\n".join(blocks(page, "python"))
    (folder / "page.py").write_text(code, "utf-8")
    command, environment = [sys.executable, "page.py"], os.environ | {"MPLBACKEND": "agg"}
    printed = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return printed.splitlines(), re.findall(r"# → (.*)", code)


def redraw():
    with tempfile.TemporaryDirectory() as name:
        for page in PAGES:
            (folder := Path(name, page.stem)).mkdir()
            printed, promised = run_page(page, folder)
            print(page.name, "is right" if printed == promised else f"says {promised}, but printed {printed}")
        subprocess.run([Path(sys.executable).with_name("basins"), "figures", "fig2b", "fig3b", "-o", name], check=True)
        for picture in Path(name).rglob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "pictures")


if __name__ == "__main__":
    redraw()
