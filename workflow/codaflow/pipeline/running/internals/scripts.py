"""How a local job's script is started."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.versions import OPTIONAL


def start_scripts_with(host: Host, run: Callable[[str, str, str, str], None]) -> None:
    """Let ``run`` start the study's scripts, for which Snakemake would start a new Python each time.

    ``run`` is given the script, its folder, the temporary folder, and the shell's command that activates
    the job's conda environment, which is empty without one.

    Needed by ``test_a_job_is_forked_and_the_terminal_gets_a_few_lines``. It saves most of a second for each
    job.
    """

    def execute(job: Any, script: str, *rest: Any, **options: Any) -> None:
        surroundings = None
        with OPTIONAL:
            if _needs_no_new_process(job) and any(rule.name == job.rulename for rule in host.rules):
                scripts_folder = Path(job.local_path).resolve().parent
                surroundings = str(scripts_folder), str(job.resources.get("tmpdir", "")), _activation(job)
        if surroundings:
            run(script, *surroundings)
        else:
            start_afresh(job, script, *rest, **options)

    with OPTIONAL:
        from snakemake.script import PythonScript

        start_afresh = PythonScript.execute_script
        host.replace(PythonScript, "execute_script", execute)


def _needs_no_new_process(job: Any) -> bool:
    """Whether a job runs here, in no container and in the run's folder, and is not timed by Snakemake."""
    is_apart = job.container_img or job.env_modules or job.shadow_dir
    return bool(job.is_local and not is_apart and not job.bench_record)


def _activation(job: Any) -> str:
    """What Snakemake would put before the job's command."""
    if not job.conda_env:
        return ""
    from snakemake.deployment.conda import Conda

    return str(Conda(prefix_path=job.conda_base_path).shellcmd(job.conda_env, ""))
