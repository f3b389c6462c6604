"""The parameters with which a synthetic study was made."""

import json

from codaflow.analyses.inputs import Inputs
from codaflow.results import store


def true_values(inputs: Inputs) -> dict[str, float]:
    if inputs.truth is None:
        return {}
    with store.read(inputs.truth) as file:
        return json.loads(file.attrs["parameters"])
