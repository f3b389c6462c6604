from _job import job

from codaflow.measure.engine.group_files import GroupFiles
from codaflow.measure.engine.pair_files import PairFiles
from codaflow.measure.engine.pipeline import write_measurement
from codaflow.study.measurements import parse_measurement

with job() as snakemake:
    settings, name = parse_measurement(snakemake.params.settings), snakemake.wildcards.measurement
    files = snakemake.input
    pairs = (
        GroupFiles(files.latest, files.levelled, name, settings)
        if hasattr(files, "latest")
        else PairFiles(files, name, settings)
    )
    write_measurement(pairs, snakemake.output, name, settings)
