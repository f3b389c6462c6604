"""What is done to the text of every finished figure: panel letters, the study's labels, and making room."""

import re
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from codaflow.core.errors import SettingError
from codaflow.figures.journal import JOURNAL

UNLETTERED = "unlettered"  # as the gid of axes that are part of another panel
ABOVE = "above"  # as the gid of a legend over its panel

_LETTERED = re.compile(r"\([a-z]\)( |$)")
_WORD = re.compile(r"\([a-z]\) \S+|(?:(?<!\\)\$[^$]*\$|\([^()]{,12}\)|\S)+")


def panels_of(figure: Figure) -> list[Axes]:
    """In reading order, without colour bars and second scales."""
    places: dict[tuple[float, float], Axes] = {}
    for axes in figure.axes:
        if axes.get_visible() and axes.get_label() != "<colorbar>" and axes.get_gid() != UNLETTERED:
            box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
            places.setdefault((-round(box.y1), round(box.x0)), axes)
    return [places[place] for place in sorted(places)]


def letter(figure: Figure) -> None:
    """(a), (b) and so on, unless the figure has its own, to which its caption refers."""
    panels = panels_of(figure)
    titles = [axes.get_title("left") for axes in panels]
    if 1 < len(panels) <= len(ascii_lowercase) and not any(map(_LETTERED.match, titles)):
        for axes, title, own in zip(panels, titles, ascii_lowercase, strict=False):
            axes.set_title(f"({own}) {title}".strip())


def reword(figure: Figure) -> None:
    for key, label in JOURNAL.labels.items():
        try:
            if is_math_text(label):
                MathTextParser("path").parse(label.replace("\n", " "))
        except ValueError:
            problem = (
                f"the mathematics in '{label}' cannot be typeset. Correct it, or write \\$ for a dollar."
            )
            raise SettingError(f"figures.labels.{key}", problem) from None
    for text in set(figure.findobj(Text)) if JOURNAL.labels else ():
        text.set_text(JOURNAL.reworded(text.get_text()))


def make_room(figure: Figure) -> None:
    """Break the text that is longer than its panel, and lift a title that would run into a legend."""
    for text in figure.texts + [legend.get_title() for legend in figure.legends]:
        _wrap(text, 0.97 * figure.bbox.width)
    _lay_out(figure)
    for _ in range(2):
        changed = [_fit_text(axes) for axes in figure.axes if axes.get_visible()]
        if not any(changed):
            break
        _lay_out(figure)  # broken text changes the panels' sizes


def _lay_out(figure: Figure) -> None:
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)


def _fit_text(axes: Axes) -> bool:
    """Whether anything was changed."""
    box, em = axes.get_window_extent(), JOURNAL.font_size * axes.figure.dpi / 72
    beside = axes.figure.bbox.x1 - box.x1
    changed = _wrap(axes.xaxis.label, box.width + 2 * min(em, beside)) | _wrap(
        axes.yaxis.label, box.height + 2 * em
    )
    title = axes.get_title("left")
    drawn = next(
        (one for one in axes.get_children() if isinstance(one, Text) and one.get_text() == title), None
    )
    if not title or drawn is None:
        return changed
    changed |= _wrap(drawn, box.width + min(em, beside - 2))
    legend = axes.get_legend()
    if legend and legend.get_gid() == ABOVE:
        taken, own = legend.get_window_extent(), drawn.get_window_extent()
        if own.x1 + em > taken.x0 and own.y0 < taken.y1:
            axes.set_title(drawn.get_text(), y=1, pad=72 * taken.height / axes.figure.dpi + 4)
            return True
    return changed


def _wrap(text: Any, room: float) -> bool:
    """``room`` is in pixels, along the text."""

    def length(words: str) -> float:
        text.set_text(words)
        box = text.get_window_extent()
        # Text is a little wider at some resolutions.
        return 1.06 * (box.height if text.get_rotation() % 180 == 90 else box.width)

    whole = text.get_text()
    if not whole or length(whole) <= room:
        return False
    lines: list[str] = []
    for word in _WORD.findall(whole.replace("\n", " ")):
        if lines and length(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    text.set_text("\n".join(lines))
    return text.get_text() != whole
