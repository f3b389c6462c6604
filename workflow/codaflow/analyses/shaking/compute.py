"""A catalogue of the shaking at a site, with its peak ground velocity."""

from pathlib import Path

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.shaking.catalogue import Cataloguer
from codaflow.analyses.shaking.settings import Shaking
from codaflow.results import store
from codaflow.results.outcome import Outcome


def compute(settings: Shaking, inputs: Inputs) -> Outcome:
    """The catalogue along ``event``, with PGV in m/s: of the given events, or of those that are detected."""
    files: dict[str, list[str]] = {}
    for path in inputs.job["peaks"]:
        files.setdefault(Path(path).parent.name, []).append(path)
    cataloguer = Cataloguer(files, inputs.job["site"], settings)
    if settings.events:
        return cataloguer.add_pgv(store.load(inputs.job["events"][0]))
    return cataloguer.detect()
