"""From the names in files' headers to those in a study: odd codes are tidied, then a user's rules apply."""

import re
from collections.abc import Collection, Mapping

from codaflow.core.channels import matches

CODES = ("network", "station", "location", "channel")
FIBRE_ADVICE = (
    "If the channels of a station lie at different places, as on a fibre, make each a station: "
    'under waveforms, write rename: {"*.*": "*.{station}{channel}.*.HHZ"}'
)

# libmseed writes a code with fewer than three letters as band_source_subsource.
_SPREAD = re.compile(r"([^_]?)_([^_]?)_([^_]?)")
_SPACE = "+20"
_COMPONENTS = {
    **dict.fromkeys(("UD", "UP", "VERT", "VERTICAL", "U", "V", "Z"), "Z"),
    **dict.fromkeys(("NS", "NORTH", "N"), "N"),
    **dict.fromkeys(("EW", "EAST", "E"), "E"),
}
_DIRECTED = (
    re.compile(r"(?i)(?P<before>\w*?)(?P<direction>UD|NS|EW|UP|VERTICAL|VERT|NORTH|EAST)_?(?P<after>\w?)"),
    # A single letter counts only at the start of a code of two, such as UB. EZ is a short-period vertical.
    re.compile(r"(?i)(?P<before>)(?P<direction>[UVZNE])(?P<after>[^ZNE_])"),
)


def closed_up(channel: str) -> str:
    """The name without the blanks in its channel code: ``S_Z_`` and ``S Z`` are ``SZ``."""
    site, _, code = channel.rpartition(".")
    spread = _SPREAD.fullmatch(code)
    code = "".join(spread.groups()) if spread else code.replace(_SPACE, "")
    return f"{site}.{code}"


def tidy_names(channels: Collection[str]) -> dict[str, str]:
    """For each name in the headers, one whose last letter is the component. Usual names stay as they are."""
    closed = {channel: closed_up(channel) for channel in channels}
    turned_round = _component_last({name.rpartition(".")[2] for name in closed.values()} - {"U"})
    taken = set(closed.values())
    codes_at: dict[str, set[str]] = {}
    for name in taken:
        site, _, code = name.rpartition(".")
        codes_at.setdefault(site, set()).add(code)
    # Each site is also judged by itself, since one may call its vertical UD, and another U. Beside
    # V and W, U is no vertical, whatever other sites have.
    new_codes = {site: turned_round | _component_last(codes) for site, codes in codes_at.items()}
    tidy = {}
    for channel, name in closed.items():
        site, _, code = name.rpartition(".")
        wanted = f"{site}.{new_codes[site].get(code, code)}"
        tidy[channel] = name if wanted in taken else wanted
    return tidy


def _component_last(codes: Collection[str]) -> dict[str, str]:
    """New codes for those that name a direction before their end, such as UD1, NS1 and EW1.

    It takes a vertical and a horizontal that agree in the rest, since UDF alone is a SEED code.
    """
    families: dict[str, dict[str, str]] = {}
    for code in codes:
        plain = code.replace("+2D", "").replace("+2F", "")  # U-D and U/D
        match = _DIRECTED[0].fullmatch(plain) or _DIRECTED[1].fullmatch(plain)
        if match:
            rest = match["before"] + match["after"]
            families.setdefault(rest, {})[code] = _COMPONENTS[match["direction"].upper()]
    new_codes = {"U": "Z"} if {"U", "N", "E"} <= set(codes) else {}  # as Hi-net writes them
    for rest, components in families.items():
        distinct = set(components.values())
        if "Z" in distinct and len(distinct) == len(components) > 1:
            # Three letters would be taken for a SEED code, whose second letter is the kind of instrument.
            stem = rest + "_" if len(rest) == 2 and rest[1].upper() not in "HLNPX" else rest
            new_codes |= {code: stem + component for code, component in components.items()}
    return new_codes


def renamed(header: str, tidy: str, rules: Mapping[str, str]) -> str:
    """A channel's name after the ``rules`` of ``waveforms.rename``.

    Each rule whose pattern fits the header's or the tidy name sets some codes. So two rules can swap names.
    """
    old = dict(zip(CODES, tidy.split("."), strict=True))
    new = dict(old)
    for pattern, template in rules.items():
        if not (matches(header, pattern) or matches(tidy, pattern)):
            continue
        for code, text in zip(CODES, template.split("."), strict=False):
            if text != "*":
                new[code] = text.replace("?", old["channel"][-1:]).format(**old)
    network, station, location, channel = new.values()
    return f"{network or '_'}.{station}.{location.strip('-')}.{channel}"


def check_template(text: str) -> str:
    """Raise a ``ValueError`` unless the text can be the new name of a rule."""
    plain = re.sub(r"\{(network|station|location|channel)\}", "X", text)
    code, location, channel = r"(\*|\w+)", r"(\*|--|\w*)", r"(\*|\w*\?|\w+)"
    if not re.fullmatch(rf"{code}\.{code}(\.{location}(\.{channel})?)?", plain, re.ASCII):
        raise ValueError(
            f"{text!r} is not a new name of the form NET.STA.LOC.CHA, such as '*.*.*.HHZ'. A code is made of "
            "letters, digits, {network}, {station}, {location} and {channel}. A lone * keeps the old code, "
            "and a last ? the component."
        )
    return text


def levels_rule(channels: Collection[str]) -> str | None:
    """The key that makes stations of like sensors that differ only in their location code, if any do."""
    locations: dict[tuple[str, str, str], set[str]] = {}
    for channel in channels:
        network, station, location, code = channel.split(".")
        locations.setdefault((network, station, code[:-1]), set()).add(location)
    stations = sorted({f"{key[0]}.{key[1]}" for key, held in locations.items() if len(held) > 1})
    if not stations:
        return None
    pattern = stations[0] if len(stations) == 1 else "*.*"
    return f'rename: {{"{pattern}": "*.{{station}}{{location}}.--"}}'
