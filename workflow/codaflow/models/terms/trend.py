"""A straight line, zero in the middle of the fitted data."""

from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Term, Values


class Trend(Term):
    def prepare(self) -> None:
        self.amplitudes = {"slope": "1/d"}

    def columns(self, values: Values) -> Array:
        return (self.windows.middle - sum(self.setting.span) / 2)[None]
