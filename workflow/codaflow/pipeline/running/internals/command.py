"""Snakemake's command in this process, and its output on the terminal."""

import logging
from collections.abc import Callable
from typing import Any

from codaflow.pipeline.running.internals.versions import needed_to


@needed_to("start a run")
def command_line() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The two halves of Snakemake's command: one parses the options, and the other acts on them."""
    from snakemake.cli import args_to_api, parse_args

    return parse_args, args_to_api


def filter_terminal(console: logging.Filter) -> None:
    """Filter what Snakemake prints. Its log file still gets everything.

    Needed by ``test_a_job_is_forked_and_the_terminal_gets_a_few_lines``.
    """
    for handler in logging.getLogger("snakemake.logging").handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(console)
