from pathlib import Path

from _job import job

from codaflow.io.exchange.sac import export_sac

with job() as snakemake:
    listing = Path(snakemake.output[0])
    export_sac(snakemake.input, listing.with_suffix(""), snakemake.params.content, listing)
