"""The defaults that a monitor changes in the entries that it watches, and how to tell the user."""

from typing import NamedTuple

_MEANINGS = {
    "causal": "No value after the reference period then depends on a later day.",
    "correct_clock": (
        "The clock error of each pair of two stations is measured and taken out first, "
        "so that a drifting clock raises no alarm."
    ),
    "weighted": "All values count the same in the fit, because their stated errors depend on later days.",
}


class ChangedDefault(NamedTuple):
    """A key that the study file leaves out, and that has another value because of a monitor."""

    section: str
    entry: str
    key: str
    value: bool

    def text(self) -> str:
        """For ``check`` and the report."""
        value, default = ("true", "false") if self.value else ("false", "true")
        return (
            f"{self.section}.{self.entry}.{self.key} is {value}; without a monitor it would be {default}. "
            f"{_MEANINGS[self.key]}"
        )
