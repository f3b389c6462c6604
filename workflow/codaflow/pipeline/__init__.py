"""From a study to its jobs: planning them, and running them with Snakemake."""
