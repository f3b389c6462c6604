from _job import job

with job() as snakemake:
    from codaflow.figures.stations.comparisons import draw_comparisons
    from codaflow.figures.style import save
    from codaflow.results.stations import StationFiles

    figure, caption = draw_comparisons(StationFiles(snakemake.input[0]))
    save(figure, snakemake.output, caption)
