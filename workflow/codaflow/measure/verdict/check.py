"""What a check of the verdict declares, and how the checks are found."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple, get_args

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.doubt import Doubt
from codaflow.study.measurements import Cause


class Check(NamedTuple):
    """The search for one cause of a false dv/v.

    ``search`` yields a doubt for each place where it finds the cause. The search is left out:

    - if an earlier cause in ``explained_by`` was found and is not accepted. Such a cause can make the same
      signs, so it is to be cured first.
    - if one in ``blinded_by`` was found, even if it is accepted. The search would only name it a second time.
    - if it ``needs_coda``, and most of the coda is the band-pass filter's ringing.
    - if ``why_not`` gives a reason why these data cannot tell.

    ``passed`` is the sentence for the list of checks if nothing is found. ``name`` is the check's name in
    that list, if it is not the cause's.
    """

    cause: str
    search: Callable[[AssessedMeasurement], Iterator[Doubt]]
    explained_by: tuple[str, ...] = ()
    needs_coda: bool = True
    blinded_by: tuple[str, ...] = ()
    passed: str = "This cause was not found."
    why_not: Callable[[AssessedMeasurement], str | None] = lambda measurement: None
    name: str | None = None


def all_checks() -> list[Check]:
    """For each name in ``Cause``, in order: the ``CHECK`` of ``checks/<cause>.py``, or its ``CHECKS``."""
    checks: list[Check] = []
    for cause in get_args(Cause):
        module = import_module(f"codaflow.measure.verdict.checks.{cause}")
        for check in getattr(module, "CHECKS", None) or [module.CHECK]:
            if check.cause != cause:
                raise ValueError(f"checks/{cause}.py declares the cause '{check.cause}'. Name them alike.")
            for other in {*check.explained_by, *check.blinded_by} - {earlier.cause for earlier in checks}:
                raise ValueError(f"'{cause}' is explained by '{other}', which must come before it in Cause.")
            checks.append(check)
    return checks
