"""What the rule files need to hand the plan to Snakemake."""

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

from codaflow.report.contents import without_folders


def bind(plan: Any, function: Callable[..., Any], *given: Any) -> Callable[[Any], Any]:
    """A function of the plan as a rule takes it. After ``given``, its arguments are wildcards, by name."""
    names = list(inspect.signature(function).parameters)[1 + len(given) :]
    return lambda wildcards: function(plan, *given, *(getattr(wildcards, name) for name in names))


class Movable(dict[str, Any]):
    """Settings for a job's params, whose files may move to another folder without redoing the job.

    Snakemake compares params by their ``repr``. The job itself gets a plain dict, with the whole paths.
    """

    def __repr__(self) -> str:
        return repr(without_folders(dict(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint that matches just these names."""
    return "|".join(re.escape(name) for name in names) or "(?!)"


def rule_word(name: str, entries: Iterable[str]) -> str:
    """An entry's name as part of a rule's name, which allows fewer characters."""
    return name if name.isalnum() else f"{re.sub('[^A-Za-z0-9]', '_', name)}_{list(entries).index(name)}"


def memory(megabytes: float | Callable[[Any], float]) -> Callable[[Any, int], int]:
    """A job's memory in MB, from a number or a function of the wildcards. It doubles with each retry."""

    def for_attempt(wildcards: Any, attempt: int) -> int:
        return int((megabytes(wildcards) if callable(megabytes) else megabytes) * 2 ** (attempt - 1))

    return for_attempt
