"""What surrounds a run of Snakemake: its lock, its records, and what it prints."""
