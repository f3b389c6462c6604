"""The ``codaflow`` command."""

import json
import shlex
import sys
from pathlib import Path

import click

from codaflow.commands.bundle.checking import checked_if_bundled, warn_if_bundle_changed
from codaflow.core.errors import InputError
from codaflow.core.version import __version__
from codaflow.pipeline.running.launch import stop_on_bad_input
from codaflow.study.load import find_study

DEFAULT_STUDY = "study.yaml"
_TAKE_YAML = ("--config", "--profile", "--workflow-profile", "--slurm", "--report")


class _Progress:
    """A line for each stage. On a terminal, it also shows how much of the stage is done."""

    def __init__(self) -> None:
        self._stage, self._is_live = "", sys.stdout.isatty()

    def __call__(self, stage: str, done: float) -> None:
        if self._is_live:
            click.echo(f"\r\x1b[K  {stage}: {done:.0%}", nl=False)
        elif stage != self._stage:
            click.echo(f"  {stage} ...")
        self._stage = stage

    def tell(self, line: str) -> None:
        click.echo(("\r\x1b[K" if self._is_live else "") + line)


class _Status(click.Command):
    """A mistyped option must not end with the exit code of an alarm."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            raise click.ClickException(error.format_message()) from None


@click.group()
@click.version_option(__version__)
def main() -> None:
    """From seismograms to seismic velocity change (dv/v) and its explanation."""


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, type=click.UNPROCESSED, metavar="[STUDY] [SNAKEMAKE OPTIONS]")
@click.option("--full-output", is_flag=True, help="Show Snakemake's own output for every job.")
def run(words: tuple[str, ...], full_output: bool) -> None:
    """Run STUDY: a study file (by default study.yaml), or a shipped study such as 'demo'.

    Results go to ./results. What follows STUDY goes to Snakemake: for example a file to make, --cores 4,
    --dry-run, --config end=2020-12-31 or --profile slurm.
    """
    from codaflow.commands.run import run_study

    named = bool(words) and not words[0].startswith("-")
    with stop_on_bad_input():
        late = [word for word in words if word.endswith((".yaml", ".yml")) and not word.startswith("-")]
        if late and not named and not any(word.startswith(_TAKE_YAML) for word in words):
            raise InputError(f"Name the study before any option: codaflow run {shlex.quote(late[0])} ...")
        file = find_study(words[0] if named else DEFAULT_STUDY)
        with checked_if_bundled(file):
            if not run_study(file, words[named:], full_output):
                sys.exit(1)


@main.command()
@click.argument("archive", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=DEFAULT_STUDY,
    show_default=True,
    help="The study file to write.",
)
@click.option(
    "--inventory",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    help="StationXML, RESP or a station table, if it is not within the archive.",
)
@click.option("--quick", is_flag=True, help="Guess the settings from the headers, without a survey.")
def init(archive: Path, output: Path, inventory: tuple[Path, ...], quick: bool) -> None:
    """Survey ARCHIVE and write a study file that runs as it is.

    ARCHIVE is a folder of waveforms, a folder of another program's correlations, or an MSNoise project.
    """
    from codaflow.commands.init import init_study

    progress = _Progress()
    with stop_on_bad_input():
        init_study(archive, output, inventory, quick, progress.tell, progress)
    click.echo(f"Wrote {output}. Next: codaflow run {shlex.quote(str(output))}")


@main.command()
@click.argument("study", default=DEFAULT_STUDY)
@click.option("--all", "every_row", is_flag=True, help="Show long lists in full.")
def check(study: str, every_row: bool) -> None:
    """Say what STUDY would read and skip, which files it lacks, and what it would cost."""
    from codaflow.commands.check import Check

    with stop_on_bad_input():
        warn_if_bundle_changed(find_study(study))
        findings = Check(find_study(study), every_row)
        for line in findings.lines():
            click.echo(line)
    sys.exit(0 if findings.ready else 1)


@main.command()
@click.argument("study")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def copy(study: str, folder: Path) -> None:
    """Write a shipped STUDY, such as papers/patache, and what it extends into FOLDER, for editing."""
    from codaflow.commands.copy import copy_study

    with stop_on_bad_input():
        files = copy_study(study, folder)
    click.echo(f"Wrote {' and '.join(map(str, files))}. Next: codaflow check {shlex.quote(str(files[0]))}")


@main.command(cls=_Status)
@click.argument("study", default=DEFAULT_STUDY)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for a monitoring system.")
@click.option("--quiet", is_flag=True, help="Print nothing if all is well, so that cron sends no mail.")
def status(study: str, as_json: bool, quiet: bool) -> None:
    """Say what the monitors of STUDY last found. It reads ./results, and computes nothing.

    The exit code is 0 if all is well, 1 for late data or a doubt, and 2 during an alarm.
    """
    from codaflow.commands import status as command

    with stop_on_bad_input():
        try:
            found = command.status(find_study(study))
        except (InputError, OSError) as error:
            if as_json:
                click.echo(json.dumps({"state": "late", "error": str(error), "monitors": {}}, indent=2))
            raise
    if (code := command.EXIT_CODES[found["state"]]) or not quiet:
        click.echo(json.dumps(found, indent=2) if as_json else "\n".join(command.lines(found)))
    sys.exit(code)


@main.command()
@click.argument("study", default=DEFAULT_STUDY)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The zip file to write. By default, <name>.zip."
)
@click.option(
    "--waveforms/--no-waveforms",
    default=None,
    help="Whether to include waveforms and imported correlations. By default, up to 1 GB of them are.",
)
def bundle(study: str, output: Path | None, waveforms: bool | None) -> None:
    """Write a finished STUDY into one zip file, which runs again elsewhere without a network.

    It holds the study file, its tables and plugins, the main results from ./results, and their checksums.
    """
    from codaflow.commands.bundle.writing import write_bundle

    with stop_on_bad_input():
        write_bundle(find_study(study), output, waveforms, click.echo)


@main.command()
def schema() -> None:
    """Print the JSON Schema of the study file, with which an editor completes and checks it."""
    from codaflow.study.schema import schema_text

    click.echo(schema_text(), nl=False)
