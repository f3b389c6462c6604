"""Follows a page of the manual as its reader would, block by block.

| A block of | Is |
|---|---|
| ``sh`` | Run by bash. |
| ``console`` | The same, for its lines that start with ``$``. The other lines show what is printed. |
| Any kind that starts with ``# Save as FILE`` | Written to that file. |
| ``yaml`` that starts with ``# Add to FILE`` | Merged into that file, section by section. |
| ``python`` | Run by a new Python. |
| ``text`` | Only shown. |

Any other block is an error, so that no example is passed over by accident.
"""

import re
import shlex
import subprocess
import sys

import yaml

from tests.support import COMMAND, ENVIRONMENT

# `status` exits with 1 or 2 to tell a monitor's state, which is no failure of the example.
CODAFLOW = f"""
codaflow() {{
    {shlex.join(COMMAND)} "$@" || {{ code=$?; [ "$1" = status ] && [ $code -le 2 ]; }}
}}
"""


def blocks(page):
    """The language and the text of each block of code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def follow(page, folder):
    """Do all that the page says in this folder, and return what was printed."""
    return "".join(follow_block(language, text, folder) for language, text in blocks(page))


def follow_block(language, text, folder):
    first_line = text.splitlines()[0]
    if first_line.startswith("# Save as "):
        (folder / first_line.removeprefix("# Save as ")).write_text(text, "utf-8")
    elif first_line.startswith("# Add to "):
        add_to_study(folder / first_line.removeprefix("# Add to "), yaml.safe_load(text))
    elif language == "python":
        return run([sys.executable, "-c", text], folder)
    elif language == "sh":
        return run(["bash", "-ec", CODAFLOW + text], folder)
    elif language == "console":
        return follow_block("sh", "\n".join(re.findall(r"^\$ (.*)", text, re.M)), folder)
    elif language != "text":
        raise ValueError(f"A reader cannot tell what to do with this block:\n{text}")
    return ""


def add_to_study(path, sections):
    study = yaml.safe_load(path.read_text("utf-8"))
    for name, entries in sections.items():
        study[name] = study[name] | entries if name in study else entries
    path.write_text(yaml.safe_dump(study, sort_keys=False), "utf-8")


def run(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    printed = done.stdout + done.stderr
    print(printed)  # pytest shows it if the test fails
    assert done.returncode == 0, command[-1]
    return printed
