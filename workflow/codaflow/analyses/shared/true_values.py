"""The parameters with which a synthetic study was made."""

import json

from codaflow.analyses.inputs import Inputs
from codaflow.results import store


def true_values(inputs: Inputs) -> dict[str, float]:
    """The true value of each model parameter, by its key. Empty for a study of real data."""
    if inputs.truth is None:
        return {}
    with store.read(inputs.truth) as file:
        return json.loads(file.attrs["parameters"])
