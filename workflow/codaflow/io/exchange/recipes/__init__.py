"""Other programs' settings, translated into the keys of a study file.

A program's module has the name of its format, and the function ``recipe_of(file, series)``. That returns
None if the settings with which the series was made cannot be found.
"""

from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from codaflow.io.exchange.series import Series
from codaflow.study.exchange import FORMATS
from codaflow.study.values import duration_text


@dataclass
class OldRecipe:
    """``correlation``, ``measurement``, ``waveforms`` and ``period`` hold our keys."""

    origin: str  # where the settings were found
    correlation: dict[str, Any] = field(default_factory=dict)
    measurement: dict[str, Any] = field(default_factory=dict)
    waveforms: dict[str, Any] = field(default_factory=dict)
    period: dict[str, str] = field(default_factory=dict)
    inventory: list[Path] = field(default_factory=list)
    stations: list[dict[str, Any]] = field(default_factory=list)  # the rows of a station table
    untranslated: list[str] = field(default_factory=list)

    def lose(self, setting: str, value: Any, why: str = "codaflow has no such setting") -> None:
        self.untranslated.append(f"{setting} = {value}: {why}.")

    def set_windows(self, length: float, step: float) -> None:
        self.correlation["window"] = duration_text(length)
        if step < length:
            self.correlation["overlap"] = round(1 - step / length, 6)
        elif step > length:
            self.lose("the step between windows", f"{step:g} s", "codaflow leaves no gaps between windows")


def recipe_of(format: str, file: Path, series: Series) -> OldRecipe | None:
    """Settings that cannot be understood give a recipe that says so, and holds nothing else."""
    if not FORMATS[format].program:
        return None
    try:
        return import_module(f"{__name__}.{format}").recipe_of(file, series)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        OSError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        problem = f"The settings cannot be read ({type(error).__name__}: {error})."
        return OldRecipe(f"{FORMATS[format].program}'s settings", untranslated=[problem])


def beside(file: Path, name: str, levels: int) -> Path | None:
    """The nearest file of this name in the folders above a file."""
    return next((folder / name for folder in file.parents[:levels] if (folder / name).is_file()), None)
