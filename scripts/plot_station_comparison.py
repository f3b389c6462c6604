import json

from _job import job

with job() as snakemake:
    from codaflow.figures.model_comparison import draw_comparison
    from codaflow.figures.style import save
    from codaflow.results import store
    from codaflow.results.stations import StationFiles

    station = snakemake.wildcards.station
    comparison = json.loads(StationFiles(snakemake.input.comparison).file(station, "json").read_text("utf-8"))
    fits = {fits.label: store.load(fits.file(station)) for fits in map(StationFiles, snakemake.input.models)}
    figure, caption = draw_comparison(comparison, fits)
    save(figure, snakemake.output, caption)
