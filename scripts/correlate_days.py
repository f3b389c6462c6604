from functools import partial
from pathlib import Path

from _job import job

from codaflow.core.plugins import DIGESTS, load_for_job
from codaflow.correlate.block import correlate_block, limited_to_events, read_archive
from codaflow.correlate.reuse import KeptBlock
from codaflow.io.archive.inventory import Inventory
from codaflow.pipeline.running.allocator import keep_freed_memory
from codaflow.study.recipe import Recipe

with job() as snakemake:
    keep_freed_memory()
    correlation, block, config = snakemake.params.correlation, snakemake.params.block, snakemake.config
    load_for_job(correlation, config)
    if snakemake.input.events:
        block = limited_to_events(block, snakemake.input.events[0])
    needs_inventory = any("epochs" in sensor for sensor in block["sensors"].values())
    archive = Path(config["archive"])
    kept = KeptBlock(snakemake.output[0], archive, [correlation, snakemake.params.version])
    correlate_block(
        snakemake.output[0],
        partial(read_archive, archive),
        Inventory(config["inventory"] if needs_inventory else [], Path(config["index"])),
        Recipe(**correlation["recipe"]),
        correlation["pairing"],
        block,
        correlation["settings"],
        snakemake.threads,
        kept if config["days_per_job"] > 1 else None,
        Path(config["history"], snakemake.wildcards.correlation, snakemake.wildcards.unit),
    )

# Starting a process costs more than a short day. But a user's steps may keep a state from job to job.
NEXT_JOB_MAY_FOLLOW = not correlation.get(DIGESTS)
