"""Embedding fonts in a PDF file without the tables that it does not use."""

from collections.abc import Iterator
from contextlib import contextmanager

from fontTools import subset

# These say how to choose and place glyphs. A PDF file already holds each glyph with its place.
_LAYOUT_TABLES = ["GDEF", "GPOS", "GSUB", "MATH"]


@contextmanager
def without_layout_tables() -> Iterator[None]:
    """Around the saving of a figure. Cutting these tables to size would take a quarter of its time.

    Matplotlib has no setting for this, so the default of fontTools is changed for the moment. If a later
    fontTools keeps that default elsewhere, the PDF file is the same as without this function.
    """
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    usual = list(dropped)
    dropped.extend(_LAYOUT_TABLES)
    try:
        yield
    finally:
        dropped[:] = usual
