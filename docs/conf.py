"""Settings of the site. ``make site`` builds it from the Markdown files, where they lie in the repository."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from codaflow import __version__

project = "codaflow"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "config/README.md", "docs/*.md", "docs/*/*.md"]
exclude_patterns = [".*", "results", "site", "tests", "workflow"]  # not to be searched
myst_heading_anchors = 4  # the same anchors as on GitHub
smartquotes = False  # it would turn the two hyphens of a flag into a dash
highlight_language = "none"

autodoc_typehints = "none"  # the docstrings give the types, with their shapes and units
autodoc_member_order = "bysource"
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"codaflow {release}"
html_show_copyright = False
html_copy_source = False


def add_navigation(_: Sphinx, page: str, source: list[str]) -> None:
    """Make the navigation from the README's lists of pages, so that the pages are listed only once."""
    if page != root_doc:
        return
    contents = source[0].partition("\n## Documentation\n")[2]
    for part in contents.split("\n### ")[1:]:
        kind = part.splitlines()[0]
        rows = "".join(re.findall(r"^\| (\[.*?) \|", part, re.MULTILINE))
        links = re.findall(r"\[(.+?)\]\((\S+?)\.md\)", rows)
        entries = "".join(f"{title[0].upper()}{title[1:]} <{path}>\n" for title, path in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {kind}\n\n{entries}```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
