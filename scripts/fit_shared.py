from _job import job

with job() as snakemake:
    from codaflow.core.errors import InputError, SettingError
    from codaflow.core.plugins import load_for_job
    from codaflow.models.shared.network import fit_shared
    from codaflow.models.stations.fitting import prepare_station
    from codaflow.models.stations.inputs import NetworkFiles
    from codaflow.results.files import write_json

    params = snakemake.params
    settings = load_for_job(params.settings, snakemake.config)
    network = NetworkFiles(params.names, snakemake.input)
    try:
        shared = fit_shared(
            network.stations,
            lambda station: prepare_station(network.load(station, params.is_watched), settings),
        )
    except SettingError as error:
        raise InputError(f"models.{snakemake.wildcards.model}.{error}") from None
    write_json(snakemake.output[0], shared)
