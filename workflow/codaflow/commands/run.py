"""``codaflow run``: Snakemake, in this process, once for any downloads and once for the analysis."""

import io
import json
import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stderr, suppress
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import ApiError

from codaflow.core.errors import InputError
from codaflow.pipeline.running.console import Console
from codaflow.pipeline.running.failures import record_run
from codaflow.pipeline.running.forks import early_launchers
from codaflow.pipeline.running.internals.command import command_line
from codaflow.pipeline.running.launch import PHASE_KEY, STUDY_KEY, Caller
from codaflow.pipeline.running.layout import SNAKEFILE, shipped_profiles
from codaflow.pipeline.running.lock import failure_folder
from codaflow.study.load import load_unready_study

_PROFILE_OPTIONS = ("--profile", "--workflow-profile")
_DRY_RUN = {"-n", "--dry-run", "--dryrun"}
# Guesses before the options are parsed. A wrong one costs only a little time.
_ONE_CORE = re.compile(r"(^| )(-c|--cores|-j|--jobs)[ =]?1( |$)")
_TARGET = re.compile(r"(^| )results/")
_ON_SLURM = re.compile(r"(^| )(--profile|--executor)[ =]slurm( |$)")


def run_study(file: Path, options: Sequence[str], full_output: bool = False) -> bool:
    """Whether everything succeeded. Failed downloads do not hold back the analysis of the others."""
    first = Caller(None if full_output else Console())
    words = " ".join(options)
    launchers = early_launchers(spare_core=not _ONE_CORE.search(words), draws=not _TARGET.search(words))
    has_jobs_here = _DRY_RUN.isdisjoint(options) and not _ON_SLURM.search(words)
    with launchers if has_jobs_here else nullcontext():
        succeeded = _call_noting_refusal(file, options, first)
    if not first.goes_on:
        return succeeded
    second = Caller(None if full_output else Console())
    analysed = _call_noting_refusal(file, options, second, phase="analysis")
    if not succeeded:
        print("Error: some downloads failed (see above), so the results lack those data.", file=sys.stderr)
        _note_failure(file)
    return succeeded and analysed


def _call_noting_refusal(
    file: Path, options: Sequence[str], caller: Caller, phase: str | None = None
) -> bool:
    """A run notes its own failure, but not if the study is refused, as when its archive has gone."""
    try:
        return call_snakemake(file, options, caller, phase)
    except SystemExit as end:
        if end.code and not caller.is_planned and _DRY_RUN.isdisjoint(options):
            _note_failure(file)
        raise


def _note_failure(file: Path) -> None:
    """For ``codaflow status``. If the study cannot be read, the status says that instead."""
    with suppress(InputError, OSError):
        study = load_unready_study(file)[0]
        if study.monitors:
            record_run(failure_folder(study.name))


def call_snakemake(file: Path, options: Sequence[str], caller: Caller, phase: str | None = None) -> bool:
    parse, act = command_line()
    words = with_profile(options)
    parser, arguments = _parse(parse, ["--snakefile", str(SNAKEFILE), *words])
    if needs_no_rate_limit(words):
        arguments.max_jobs_per_timespan = None
    # Added after parsing, because a second --config would replace the user's.
    # The spaces keep Snakemake from stripping the quotes, within which YAML takes any name as it is.
    quoted = json.dumps(str(file), ensure_ascii=False)
    arguments.config = [*(arguments.config or ()), f"{STUDY_KEY}= {quoted} "]
    arguments.config += [f"{PHASE_KEY}={phase}"] if phase else []
    if arguments.verbose or arguments.printshellcmds or arguments.debug_dag or arguments.quiet is not None:
        caller.console = None
    Caller.current, on_terminate = caller, signal.getsignal(signal.SIGTERM)
    try:
        return bool(act(arguments, parser))
    finally:
        Caller.current = None
        signal.signal(signal.SIGTERM, on_terminate)


def needs_no_rate_limit(words: Sequence[str]) -> bool:
    """Whether these options are those of a run on this machine, with no limit of the user's own.

    Snakemake limits the jobs per second, to spare a cluster. For that it starts a timer after each job, and
    each timer starts further passes of the scheduler. No option turns this off.
    """
    is_users_choice = any(word.startswith(("--max-jobs-per", "--executor", "-e")) for word in words)
    return str(shipped_profiles()["default"]) in words and not is_users_choice


def with_profile(options: Sequence[str]) -> list[str]:
    """The options with a shipped profile's name as its path, and the default profile if none is named."""
    shipped = {name: str(path) for name, path in shipped_profiles().items()}
    words: list[str] = []
    for option in options:
        name, equals, value = option.partition("=")
        if equals and name in _PROFILE_OPTIONS:
            words += [name, shipped.get(value, value)]
        else:
            words.append(shipped.get(option, option) if words and words[-1] in _PROFILE_OPTIONS else option)
    if "--profile" in words or os.environ.get("SNAKEMAKE_PROFILE"):
        return words
    return ["--profile", shipped["default"], *words]


def _parse(parse: Callable[..., Any], words: list[str]) -> tuple[Any, Any]:
    """Snakemake's parser and arguments, without its notice of the profile or its pages of usage."""
    try:
        with redirect_stderr(io.StringIO()) as said:
            parser, arguments = parse(words)
    except ApiError as error:
        raise InputError(str(error)) from None
    except ValueError as error:
        raise InputError(
            f"Snakemake cannot read these options ({error}). Name files to make before any option."
        ) from None
    except SystemExit as end:
        if not end.code:
            raise
        reason = re.split("[Ee]rror: ", said.getvalue())[-1].strip()
        raise InputError(f"{reason}\n'snakemake --help' lists the options.") from None
    return parser, arguments
