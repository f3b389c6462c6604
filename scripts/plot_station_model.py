from _job import job

with job() as snakemake:
    from codaflow.figures.model_views import draw_view
    from codaflow.figures.style import plain, save
    from codaflow.results import store
    from codaflow.results.stations import StationFiles

    names = snakemake.wildcards
    fit = store.load(StationFiles(snakemake.input[0]).file(names.station))
    figure, caption = draw_view(names.view, f"{names.model} at {plain(names.station)}", fit, None)
    save(figure, snakemake.output, caption)
