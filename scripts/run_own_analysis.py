from pathlib import Path

from _job import job

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.own import save_figure
from codaflow.analyses.run import run_analysis
from codaflow.core import plugins
from codaflow.study.sources import Address

with job() as snakemake:
    settings = plugins.load_for_job(snakemake.params.settings, snakemake.config)
    addresses = {text: Address(*address) for text, address in snakemake.params.addresses.items()}
    inputs = Inputs(Path(snakemake.output.netcdf).parents[1], addresses)
    outcome = run_analysis(f"analyses.{snakemake.wildcards.analysis}", settings, inputs, snakemake.output)
    save_figure(plugins.defined("analysis")[settings["type"]], outcome, snakemake.output.figure)
