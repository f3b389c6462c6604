"""Units as people write them, and their conversion."""

import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from codaflow.core.times import DAY

_LENGTHS = {
    "mm millimeter millimetre kg/m2 kgm-2 l/m2": 1e-3,
    "cm centimeter centimetre": 1e-2,
    "m meter metre masl mamsl mh2o": 1.0,
    "km kilometer kilometre": 1e3,
    "in inch inche": 0.0254,
    "ft foot feet": 0.3048,
    "um μm": 1e-6,
    "nm": 1e-9,
}
_PERIODS = {"s sec": 1.0, "min": 60.0, "h hr hour": 3600.0, "d day": float(DAY)}
_TEMPERATURES = {
    "c celsius centigrade": (1.0, 0.0),
    "f fahrenheit": (5 / 9, -160 / 9),
    "k kelvin": (1.0, -273.15),
}
_PART = r"(?:(0[.,]01|1/100|hundredths?)|0[.,]1|1/10|tenths?) ?(?:of ?(?:an? ?)?)?"
_SHARES = {"% percent pct": 0.01, "fraction 1": 1.0, "‰ permil permille": 1e-3}


@dataclass(frozen=True)
class Unit:
    """``factor * value + offset`` is in m, degC or a fraction. A rate is that per ``period`` seconds."""

    kind: str
    factor: float = 1.0
    offset: float = 0.0
    period: float | None = None
    part: float = field(default=1.0, compare=False)  # 0.1 for tenths, which ``factor`` includes


def parse_unit(text: str) -> Unit | None:
    """A length (or length per time), temperature or share. None for any other unit."""
    plain = text.casefold().replace("²", "2").replace("℃", "c").replace("℉", "f").replace(" per ", "/")
    plain = re.sub(r"[\s_*^()\[\]]|\.$", "", plain)
    plain = plain.removesuffix("ofwaterequivalent")
    if part := re.fullmatch(f"{_PART}(.+)", plain):
        whole, size = parse_unit(part[2]), 0.01 if part[1] else 0.1
        return whole and replace(whole, factor=whole.factor / round(1 / size), part=size)
    # A degree sign that went through the wrong encoding arrives as other signs.
    degrees = re.sub(r"^(?:degrees?|deg\.?|grad|[^\x00-\x7f]+|[?o])", "", plain)
    for names, (factor, offset) in _TEMPERATURES.items():
        if degrees in names.split():
            return Unit("temperature", factor, offset)
    for names, factor in _SHARES.items():
        if plain in names.split():
            return Unit("share", factor)
    for names, factor in _LENGTHS.items():
        for name in names.split():
            if plain in (name, f"{name}s"):
                return Unit("length", factor)
            for periods, seconds in _PERIODS.items():
                if any(plain in (f"{name}/{per}", f"{name}{per}-1") for per in periods.split()):
                    return Unit("length", factor, period=seconds)
    return None


def whole_unit(text: str) -> str:
    """``0.1 mm`` as ``mm``."""
    return re.sub(f"(?i){_PART}", "", text, count=1).strip()


def misspelt(text: str) -> str | None:
    """The known unit that an unknown one was probably meant to be."""
    names = [
        name for names in (*_LENGTHS, *_TEMPERATURES, *_SHARES) for name in names.split() if len(name) > 3
    ]
    plain = re.sub(r"^(?:degrees?|deg\.?|°) *", "", text.casefold())
    if not plain.isalpha() or re.match("micro|nano|dec[ia]|percentile", plain):
        return None
    near = get_close_matches(plain, [name for name in names if name.isalpha()], n=1, cutoff=0.8)
    return near[0].replace("inche", "inch") if near else None


def is_unit(text: str) -> bool:
    return text != "1" and parse_unit(text) is not None
