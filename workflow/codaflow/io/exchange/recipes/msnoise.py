"""The settings of an MSNoise project, for each of its filters. Those of version 2 are first given the
names of version 1."""

import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError
from codaflow.io.exchange.recipes import OldRecipe, beside
from codaflow.io.exchange.recipes.database import Tables, read_tables
from codaflow.io.exchange.series import Series
from codaflow.study.values import duration_text, parse_duration

Settings = dict[str, Any]

_SIDES = {"both": "both", "left": "negative", "right": "positive"}
_ONLY_AS = {  # settings that translate only with this value
    "stack_method": "linear",
    "whitening_type": "B",
    "cc_type": "CC",
    "cc_type_single_station_AC": "CC",
    "cc_type_single_station_SC": "CC",
    "cc_normalisation": "NO",
    "wienerfilt": "N",
    "analysis_duration": "86400",
    "plugins": "",
}
_RENAMED = {
    ("filter", "freqmin"): "low",
    ("filter", "freqmax"): "high",
    ("mwcs", "freqmin"): "mwcs_low",
    ("mwcs", "freqmax"): "mwcs_high",
    ("cc", "winsorizing"): "windsorizing",
}
_LATER_STEPS = ("stack", "refstack", "mwcs", "mwcs_dtt")


def recipe_of(file: Path, series: Series) -> OldRecipe | None:
    if (ini := beside(file, "db.ini", 10)) is None:
        return None
    try:
        tables = read_tables(ini)
    except InputError as error:
        return OldRecipe(str(ini), untranslated=[f"Every setting: {error}."])
    if not series.source and not file.parents[3].name.isdecimal():
        return None
    return _translate(ini, tables, _settings(tables, series.source or str(int(file.parents[3].name))))


def project_recipes(ini: Path) -> list[OldRecipe]:
    """One for each filter in use."""
    tables = read_tables(ini)
    chains = [str(row["ref"]) for row in tables["filters"] if row.get("used", True)]
    steps = sorted({(row.get("category"), row.get("set_number")) for row in tables["config"]}, key=str)
    chains += [f"filter_{number}" for category, number in steps if category == "filter"]
    try:
        return [_translate(ini, tables, _settings(tables, chain)) for chain in chains]
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The settings of {ini} cannot be read ({type(error).__name__}: {error})") from None


def _settings(tables: Tables, chain: str) -> Settings:
    """``chain`` is a filter's number, or in version 2 the steps that lead to a filter."""
    if chain.isdecimal():
        filters = {str(row["ref"]): row for row in tables["filters"]}
        return {row["name"]: row["value"] for row in tables["config"]} | filters[chain]
    names = {row["step_id"]: row["step_name"] for row in tables["workflow_steps"]}
    links = sorted((names[row["from_step_id"]], names[row["to_step_id"]]) for row in tables["workflow_links"])
    earlier, later = chain.split("/"), chain.split("/")[-1:]
    for _ in _LATER_STEPS:
        earlier += [first for first, second in links if second in earlier]
        later += [second for first, second in links if first in later]
    settings: Settings = {}
    for category in ("global", *_LATER_STEPS, "preprocess", "cc", "filter"):
        rows = [row for row in tables["config"] if row.get("category") == category]
        numbers = sorted({row["set_number"] or 0 for row in rows})
        linked = [n for step in earlier + later for n in numbers if step == f"{category}_{n}"]
        for row in rows:
            if (row["set_number"] or 0) == (linked or numbers)[0]:
                name = str(row["name"])
                settings[_RENAMED.get((category, name), name)] = row["value"]
    return settings


def _translate(ini: Path, tables: Tables, old: Settings) -> OldRecipe:
    old = {name: value for name, value in old.items() if value is not None}
    recipe = OldRecipe(str(ini))
    _correlation(recipe, old)
    _measurement(recipe, old)
    _waveforms(recipe, old, tables, ini.parent)
    for name, only in _ONLY_AS.items():
        if str(old.get(name, only)).upper() != only.upper():
            recipe.lose(name, old[name])
    return recipe


def _correlation(recipe: OldRecipe, old: Settings) -> None:
    between, within = (
        re.findall(r"\w\w", old.get(f"components_to_compute{suffix}", usual))
        if old.get(switch) != "N"
        else []
        for suffix, usual, switch in (("", "ZZ", "CC"), ("_single_station", "", ""))
    )
    if _yes(old.get("autocorr")):
        within = within or between
    auto = [code for code in within if code[0] == code[1] and old.get("AC") != "N"]
    across = [code for code in within if code[0] != code[1] and old.get("SC") != "N"]
    whitening, factor = old.get("whitening", "A"), float(old.get("windsorizing", 3))
    if whitening == "C":
        recipe.lose("whitening", "C", "codaflow whitens all pairs of an entry or none; here, all")
    if auto and whitening != "N" and (between or across):
        recipe.lose("autocorrelations", ",".join(auto), "they need an entry of their own, without whiten")
        auto = []
    whiten = ["whiten"] * (whitening != "N" and not auto)
    limit: list[Any] = ["onebit"] if factor == -1 else [{"clip": {"factor": factor}}] * (factor > 0)
    kinds = {"cross_station": between, "cross_component": across, "auto": auto}
    components = list(dict.fromkeys(between + across + auto))
    if between and (across or auto) and set(between) != set(across + auto):
        recipe.lose("components_to_compute_single_station", ",".join(within), "one list serves all pairs")
    low, high = float(old["low"]), float(old["high"])
    recipe.correlation = {
        "pairs": [kind for kind, codes in kinds.items() if codes],
        "components": components,
        "sampling_rate": float(old.get("cc_sampling_rate", 20)),
        "band": [low, high],
        "max_lag": duration_text(float(old.get("maxlag", 120))),
        "steps": whiten + limit if _yes(old.get("clip_after_whiten")) else limit + whiten,
    }
    window = float(old.get("corr_duration", 1800))
    recipe.set_windows(window, window * (1 - float(old.get("overlap", 0))))
    if set("RT") & set("".join(between)):
        recipe.correlation["rotate"] = "ZRT"
    if _yes(old.get("remove_response")):
        recipe.correlation["remove_response"] = True
    wide = [float(old.get(f"preprocess_{end}pass", own)) for end, own in (("high", low), ("low", high))]
    if limit and wide != [low, high]:
        why = "codaflow filters to the band before it limits amplitudes"
        recipe.lose("preprocess_highpass and preprocess_lowpass", f"{wide[0]:g} and {wide[1]:g}", why)


def _measurement(recipe: OldRecipe, old: Settings) -> None:
    if "dtt_width" not in old:
        return
    dynamic = old.get("dtt_lag") == "dynamic"
    start = 0 if dynamic else float(old.get("dtt_minlag", 5))
    keys = recipe.measurement = {"method": "mwcs", "coda": [start, start + float(old["dtt_width"])]}
    if dynamic:
        keys["coda_velocity"] = 1000 * float(old.get("dtt_v", 1))
    if (sides := _SIDES[old.get("dtt_sides", "both")]) != "both":
        keys["sides"] = sides
    if (
        "mwcs_low" in old
        and (band := [float(old["mwcs_low"]), float(old["mwcs_high"])]) != recipe.correlation["band"]
    ):
        keys["band"] = band
    keys |= {
        key: float(old[name]) for key, name in (("window", "mwcs_wlen"), ("step", "mwcs_step")) if name in old
    }
    moving = str(old.get("mov_stack", "1"))
    lengths = re.findall(r"\(\s*['\"](\w+)['\"]", moving) or [
        f"{days}d" for days in re.findall(r"\d+", moving)
    ]
    if lengths and (seconds := parse_duration(lengths[0].lower())) > 86_400:
        keys["smooth"] = duration_text(seconds)
        recipe.lose(
            "mov_stack", moving, f"'smooth: {keys['smooth']}' is centred on its day, and does not end there"
        )
    if len(lengths) > 1:
        recipe.lose("mov_stack", moving, "only the first is written; add a measurement for each other")
    ends = [str(old.get(name, "")).strip() for name in ("ref_begin", "ref_end")]
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d", end) for end in ends):
        keys["reference"] = dict(zip(("start", "end"), ends, strict=True))
    elif any(ends):
        recipe.lose(
            "ref_begin and ref_end", " and ".join(ends), "a reference has fixed dates; the mean is used"
        )
    limits = {
        name: old[name] for name in ("dtt_mincoh", "dtt_maxerr", "dtt_maxdt", "dtt_maxdtt") if name in old
    }
    if limits:
        why = "codaflow weights the delays by their errors, without such limits"
        recipe.lose(", ".join(limits), ", ".join(map(str, limits.values())), why)


def _waveforms(recipe: OldRecipe, old: Settings, tables: Tables, project: Path) -> None:
    sources = [row["uri"] for row in tables["data_sources"] if row.get("uri")] or [old.get("data_folder")]
    folders = [re.sub(r"^(sds|file)://", "", source) for source in sources if source]
    if local := [folder for folder in folders if "://" not in folder]:
        recipe.waveforms["archive"] = (project / local[0]).resolve()
    if len(folders) > len(local[:1]):
        recipe.lose("data_sources", f"{len(folders)} source(s)", "only one folder on disk is taken")
    used = [row for row in tables["stations"] if row.get("used", True)]
    if used:
        recipe.waveforms["select"] = [pattern for row in used for pattern in _selection(row, old, tables)]
    recipe.period = {key: str(old[f"{key}date"]) for key in ("start", "end") if old.get(f"{key}date")}
    if _yes(old.get("remove_response")):
        recipe.inventory = [(project / old.get("response_path", "inventory")).resolve()]
    placed = [row for row in tables["stations"] if row.get("x") is not None and (row["x"] or row.get("y"))]
    if len(systems := {row.get("coordinates", "DEG") for row in placed}) > 1:
        recipe.lose("the stations' coordinates", "DEG and UTM", "they must be of one kind")
        return
    east, north = ("longitude", "latitude") if systems == {"DEG"} else ("x", "y")
    recipe.stations = [
        {"network": row["net"], "station": row["sta"], east: row["x"], north: row["y"]} for row in placed
    ]


def _selection(station: Settings, old: Settings, tables: Tables) -> list[str]:
    """The patterns of a station's channels. In version 2, its data source and the station both choose."""
    sources = {row.get("ref"): row for row in tables["data_sources"]}
    source = sources.get(station.get("data_source_id") or 1) or next(iter(sources.values()), {})
    channels = _codes(source.get("channels") or old.get("channels"))
    own = _codes(station.get("used_channel_names"))
    in_both = [code for code in own if any(fnmatchcase(code, wanted) for wanted in channels)]
    in_both += [code for code in channels if any(fnmatchcase(code, wanted) for wanted in own)]
    return [
        f"{station['net']}.{station['sta']}.{location}.{code}"
        for location in _codes(station.get("used_location_codes"))
        for code in dict.fromkeys(in_both or channels)
    ]


def _codes(text: str | None) -> list[str]:
    return re.findall(r"[^,\s]+", text or "") or ["*"]


def _yes(value: Any) -> bool:
    return str(value).upper() in ("Y", "TRUE", "1")
