import logging

from _job import job

with job() as snakemake:
    from codaflow.core.errors import InputError, SettingError
    from codaflow.core.plugins import load_for_job
    from codaflow.models import Fit, fit
    from codaflow.results import store
    from codaflow.results.dvv import load_dvv
    from codaflow.results.files import write_csv, write_json

    name, settings = snakemake.wildcards.model, load_for_job(snakemake.params.settings, snakemake.config)
    paths = {
        kind: dict(zip(names, snakemake.input[kind], strict=True))
        for kind, names in snakemake.params.names.items()
    }
    try:
        result = fit(
            {key: load_dvv(path, snakemake.params.is_watched) for key, path in paths["measurements"].items()},
            series={key: store.load(path) for key, path in paths["series"].items()},
            events={key: store.load(path) for key, path in paths["events"].items()},
            models={key: Fit(store.load(path)) for key, path in paths["models"].items()},
            **settings,
        )
    except InputError as error:
        raise InputError(f"models.{name}{'.' if isinstance(error, SettingError) else ': '}{error}") from None
    logging.getLogger("codaflow").info("%s", result)
    store.save(snakemake.output.netcdf, result.dataset, f"The model {name} of dv/v", settings)
    write_csv(snakemake.output.table, result.table())
    write_json(snakemake.output.summary, result.summary)
