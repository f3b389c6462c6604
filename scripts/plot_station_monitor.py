from _job import job

with job() as snakemake:
    from codaflow.figures.monitors import plot_monitor
    from codaflow.results.stations import StationFiles

    name, station = snakemake.wildcards.monitor, snakemake.wildcards.station
    table, summary = (StationFiles(snakemake.input[0]).file(station, kind) for kind in ("csv", "json"))
    plot_monitor(f"{name} at {station}", table, summary, snakemake.output)
