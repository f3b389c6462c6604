import json
from functools import partial
from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.core.plugins import load_for_job
    from codaflow.models import Fit
    from codaflow.models.stations.fitting import fit_stations
    from codaflow.models.stations.inputs import NetworkFiles
    from codaflow.results import store
    from codaflow.results.files import write_json
    from codaflow.results.paths import Paths
    from codaflow.results.stations import station_file

    name, params = snakemake.wildcards.model, snakemake.params
    settings = load_for_job(params.settings, snakemake.config)
    network = NetworkFiles(params.names, snakemake.input)
    index = Paths(Path(snakemake.output[0]).parents[4]).by_station("models")(name).json

    def keep(station: str, result: Fit) -> None:
        title = f"The model {name} of dv/v at {station}"
        store.save(station_file(index, station), result.dataset, title, settings)

    batch = network.stations[int(snakemake.wildcards.batch) :: params.batches]
    load = partial(network.load, causal=params.is_watched)
    shared = (
        json.loads(Path(snakemake.input.shared[0]).read_text("utf-8")) if snakemake.input.shared else None
    )
    write_json(snakemake.output[0], {"stations": fit_stations(batch, load, settings, keep, shared)})
