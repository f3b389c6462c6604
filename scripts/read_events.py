from _job import job

with job() as snakemake:
    from codaflow.io.tables.events import read_events
    from codaflow.io.tables.results import write_results
    from codaflow.study.tables import Events

    name, settings = snakemake.wildcards.events, snakemake.params.settings
    dataset, report = read_events(Events.parse(settings), made_here=snakemake.params.made_here)
    write_results(snakemake.output, dataset, report, f"Events '{name}'", settings)
