import time
from pathlib import Path

from _job import job

with job() as snakemake:
    from codaflow.core.errors import prefix_errors
    from codaflow.core.times import DAY, iso_of_days, to_days
    from codaflow.monitors import inputs
    from codaflow.monitors.monitor import monitor
    from codaflow.monitors.record import record
    from codaflow.results import store
    from codaflow.results.files import write_csv, write_json
    from codaflow.results.paths import Paths
    from codaflow.study.monitors import Monitor

    name, params, files, now = (
        snakemake.wildcards.monitor,
        snakemake.params,
        snakemake.input,
        time.time() / DAY,
    )
    settings = Monitor.parse(params.settings)
    measured = inputs.read_measured(settings.measurement, files.measurements[0])
    weather = [
        inputs.read_weather(label, path, measured, to_days(settings.start))
        for label, path in zip(params.names["series"], files.series, strict=True)
    ]
    model = inputs.predicted(measured, store.load(files.models[0]), weather) if settings.model else None
    earthquakes = inputs.read_earthquakes(files.events)
    # Time stops at a study's end, which a synthetic study may have in the future.
    study_time = params.end if params.end and (params.is_synthetic or params.end < now) else now
    with prefix_errors(f"monitors.{name}"):
        result = monitor(settings, measured, study_time, model, weather, earthquakes)
    result.summary.update(study_end=params.end and iso_of_days(params.end), settings=params.settings)
    folder = Paths(Path(snakemake.output.csv).parents[1]).monitor_record(name)
    write_csv(snakemake.output.revisions, record(result, folder, params.definition, now))
    write_csv(snakemake.output.csv, result.table)
    write_json(snakemake.output.json, result.summary)
