"""What the words on the command line ask for: files to make, and rules to force or to stop at."""

from collections.abc import Callable
from typing import Any

from codaflow.pipeline.running.internals.host import Host
from codaflow.pipeline.running.internals.versions import OPTIONAL, needed_to

Explain = Callable[[list[str], list[str], list[str]], None]

_NO_SUCH_TARGET = ("MissingRuleException", "MissingInputException", "InputFunctionException")


def explain_targets(host: Host, explain: Explain, inputs: list[str]) -> None:
    """Let ``explain`` refuse a mistyped target, in place of Snakemake's account of its search.

    ``explain`` is given what was asked for and cannot be made, the names of all rules, and the files that
    the study makes by default. ``inputs`` are the results that the study file itself names.

    Needed by ``test_a_run_with_odd_names_tells_what_it_assumed_and_refuses_a_mistyped_target``.
    """
    workflow = host.workflow

    def plan_or_explain() -> None:
        # Snakemake passes over a mistyped rule after these options.
        words = _words_after(workflow, "forcerun", "until", "omit_from")
        _refuse(workflow, explain, [word for word in words if "/" not in word])
        try:
            plan()
        except Exception as error:
            if type(error).__name__ in _NO_SUCH_TARGET:
                _refuse(workflow, explain, [file for file in inputs if not _made_with(workflow, file)])
                _refuse(workflow, explain, _words_after(workflow, "targets", "forcerun"))
            raise

    with OPTIONAL:
        plan = workflow._build_dag
        workflow._build_dag = plan_or_explain


def _words_after(workflow: Any, *options: str) -> list[str]:
    """What was given to these options, and is not the name of a rule."""
    words = [str(word) for option in options for word in getattr(workflow.dag_settings, option, ())]
    return sorted(word for word in words if not workflow.is_rule(word))


def _made_with(workflow: Any, file: str) -> list[str]:
    """All outputs of the jobs that could make a file. It is empty if no rule makes the file."""
    outputs = []
    for rule in workflow.rules:
        for pattern in rule.output:
            match = pattern.match(file)
            if match:
                outputs += [str(output.apply_wildcards(match.groupdict())) for output in rule.output]
                break
    return outputs


def _refuse(workflow: Any, explain: Explain, words: list[str]) -> None:
    """Have the words explained that no rule makes, or else all of them."""
    if not words:
        return
    with OPTIONAL:
        defaults = workflow.get_rule("all").input
        files = [output for file in defaults for output in _made_with(workflow, str(file))]
        without_rule = [word for word in words if not _made_with(workflow, word)]
        rules = [rule.name for rule in workflow.rules]
        explain(without_rule or words, rules, list(dict.fromkeys(files)))


@needed_to("download")
def prepare_downloads(host: Host) -> None:
    """Forget the targets and forced rules, which are meant for the analysis, and download by one job at once.

    That job has all the connections, so that their limit holds whatever the cores or the cluster.

    Needed by ``test_one_command_downloads_and_analyses`` and
    ``test_one_job_at_a_time_asks_the_data_centre``.
    """
    host.workflow.register_resource("data_centre", 1)
    if not host.is_module:
        default_settings = type(host.workflow.dag_settings)
        host.workflow.dag_settings = default_settings()
