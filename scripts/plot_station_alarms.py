from _job import job

with job() as snakemake:
    from codaflow.figures.stations.alarms import draw_alarms
    from codaflow.figures.style import save
    from codaflow.results.stations import StationFiles

    figure, caption = draw_alarms(StationFiles(snakemake.input[0]))
    save(figure, snakemake.output, caption)
