from pathlib import Path

from _job import job

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.run import run_analysis
from codaflow.core.geometry import Position
from codaflow.study.sources import Address

with job() as snakemake:
    given = dict(snakemake.input.items()) | dict(snakemake.params.items())
    given |= given.get("planned", {})
    folder = Path(snakemake.output.netcdf).parent  # which is named like the study's section
    inputs = Inputs(
        folder.parent,
        {text: Address(*address) for text, address in given.get("addresses", {}).items()},
        {station: place and Position(*place) for station, place in given.get("positions", {}).items()},
        given.get("correlograms", ()),
        next(iter(given.get("truth", ())), None),
        given,
    )
    run_analysis(f"{folder.name}.{snakemake.wildcards.analysis}", given["settings"], inputs, snakemake.output)
