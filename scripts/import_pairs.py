from pathlib import Path

from _job import job

from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.io.exchange.importing import import_correlogram
from codaflow.results.correlogram import write_correlogram
from codaflow.study.exchange import Import

with job() as snakemake:
    params = snakemake.params
    positions = {station: Position(*place) for station, place in params.positions.items()}
    for path, stacks in zip(snakemake.output, params.stacks, strict=True):
        pair = Pair.named(Path(path).stem)
        correlogram = import_correlogram(pair, stacks, Import.parse(params.settings), params.days, positions)
        write_correlogram(path, correlogram, params.settings)
