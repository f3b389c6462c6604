from _job import job

with job() as snakemake:
    from codaflow.figures.stations import fits, maps, parameters
    from codaflow.figures.style import save
    from codaflow.results.stations import StationFiles

    views = {
        "parameters": parameters.draw_parameters,
        "fits": fits.draw_fits,
        "map": maps.draw_parameter_maps,
        "shares": maps.draw_share_maps,
    }
    figure, caption = views[snakemake.wildcards.view](StationFiles(snakemake.input[0]))
    save(figure, snakemake.output, caption)
