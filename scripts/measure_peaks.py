from pathlib import Path

from _job import job

from codaflow.analyses.shaking.peaks import write_peaks
from codaflow.io.archive.inventory import Inventory

with job() as snakemake:
    config, params = snakemake.config, snakemake.params
    inventory = Inventory(config["inventory"], Path(config["index"]))
    write_peaks(snakemake.output[0], Path(config["archive"]), inventory, params.block, **params.peaks)
