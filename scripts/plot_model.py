from _job import job

with job() as snakemake:
    from codaflow.figures.model_views import draw_view
    from codaflow.figures.style import save
    from codaflow.results import store
    from codaflow.synthetic.known import seen_by

    names = snakemake.wildcards
    truth = seen_by(snakemake.input.truth[0], snakemake.input.measured) if snakemake.input.truth else None
    figure, caption = draw_view(names.view, names.model, store.load(snakemake.input.model), truth)
    save(figure, snakemake.output, caption)
