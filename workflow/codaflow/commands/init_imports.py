"""``codaflow init`` on another program's correlations, or on an MSNoise project."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from codaflow.commands.propose import SLOW_WAVE
from codaflow.commands.study_text import block_lines, comment_lines
from codaflow.commands.survey.imported import survey_import
from codaflow.core.errors import InputError, SettingError, listing
from codaflow.core.times import day_name
from codaflow.io.exchange.recipes import OldRecipe
from codaflow.io.exchange.recipes.msnoise import project_recipes
from codaflow.io.exchange.survey import Found, survey
from codaflow.pipeline.planning import measure
from codaflow.pipeline.planning.checks import check_plan
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.files import write_csv, write_text
from codaflow.results.paths import results_folder
from codaflow.study.correlations import Correlation
from codaflow.study.exchange import FORMATS
from codaflow.study.root import Study

Keys = dict[str, Any]

_STATION_FILE = re.compile(r"(station|inventory).*\.(csv|tsv|txt|xlsx|xml)$", re.IGNORECASE)
_FILES_TRIED = 5


def init_imports(folder: Path, file: Path, name: str, inventory: Sequence[Path], quick: bool) -> str | None:
    """Write the study file and return what was found, or return None for a folder of waveforms.

    With ``quick``, the band and the coda are guessed, and there is no survey.
    """
    sets, refused = survey(folder, ignore=[results_folder(name).parent])
    recipes: list[OldRecipe] = []
    if not sets and (folder / "db.ini").is_file():
        try:
            recipes = project_recipes(folder / "db.ini")
        except InputError as error:
            raise InputError(
                f"{error}, and there are no stacks. Run init on the folder of waveforms."
            ) from None
        if not recipes:
            raise InputError(
                f"The MSNoise project {folder} uses no filter. Run init on the folder of waveforms."
            )
    if not sets and not recipes:
        if refused:
            raise InputError(f"The correlations cannot be imported. {' '.join(refused[:3])}")
        return None
    with TemporaryDirectory() as scratch:
        draft = _Draft(name, folder, file, [source.resolve() for source in inventory], Path(scratch))
        draft.notes["Not imported"] += refused
        draft.fill(sets, recipes, quick)
        return draft.write()


class _Draft:
    """A study that grows entry by entry. Each is tried out, so that the study runs as it is written."""

    def __init__(self, name: str, folder: Path, file: Path, inventory: list[Path], scratch: Path) -> None:
        self.study: Keys = {"name": name}
        self.unused: Keys = {}  # written as a comment
        self.notes: dict[str, list[str]] = {
            "Surveyed": [],
            "Guessed": [],
            "Not translated": [],
            "Not imported": [],
        }
        self._folder, self._file, self._inventory, self._scratch = folder, file, inventory, scratch
        self._table = file.resolve().with_name(f"{file.stem}_stations.csv")
        self._own_table = False  # whether the inventory is a table of the old project's stations
        self._measurements: Keys = {}
        self._found: list[str] = []

    def fill(self, sets: list[Found], recipes: list[OldRecipe], quick: bool) -> None:
        """``recipes`` are those of a project that has no correlations yet."""
        known = recipes or [found.recipe for found in sets if found.recipe]
        self.notes["Not translated"] += [note for old in known for note in old.untranslated]
        if not self._inventory and (rows := next((old.stations for old in known if old.stations), None)):
            self._inventory, self._own_table = [self._scratch / "stations.csv"], True
            write_csv(self._inventory[0], {key: [row[key] for row in rows] for key in rows[0]})
        for number, old in enumerate(recipes):
            if not self._correlation(_numbered("noise", number), old, None):
                raise InputError(f"The MSNoise project has no stacks. {self.notes['Not translated'][-1]}")
            self._measurement(_numbered("coda", number), _numbered("noise", number), old, None)
        for number, found in enumerate(sets):
            self._add(number, found, quick)

    def _add(self, number: int, found: Found, quick: bool) -> None:
        """If the waveforms are at hand too, they take the usual names, and the import is 'old'."""
        old, noise, coda = found.recipe, _numbered("noise", number), _numbered("coda", number)
        at_hand = old and "archive" in old.waveforms and old.waveforms["archive"].is_dir()
        name = _numbered("old", number) if at_hand else noise
        self._import(name, found)
        if old and "steps" in old.correlation and self._correlation(noise, old, name):
            self._measurement(coda, noise, old, found)
            coda = f"old_{coda}"
        has_coda = old is not None and "coda" in old.measurement
        surveyed = {} if quick or has_coda else self._survey(name, found)
        if not (surveyed or found.is_band_stated):
            self.notes["Guessed"].append(
                "band: no settings state it, so it is read from the correlations' spectrum. "
                "They are filtered to it for measuring, so check it."
            )
        self._measurement(coda, name, old, found, surveyed)

    def _survey(self, name: str, found: Found) -> Keys:
        """The measurement's keys, or none if no coda repeats. A guessed band is widened to all that does."""
        keys = self.study["imports"][name]
        low, high = keys["band"]
        limits = (low, high) if found.is_band_stated else (0, float(f"{0.4 * keys['sampling_rate']:.2g}"))
        recipe = survey_import(self._plan(), name, limits)
        if recipe is None:
            self.notes["Surveyed"].append(
                f"WARNING: no coda of '{name}' was found that repeats, or there are under three stacks that "
                "share no data. The settings are a guess, and may give no usable dv/v."
            )
            return {}
        band, coda = recipe.keys["band"], recipe.keys["coda"]
        keys["band"] = [min(low, recipe.repeating[0]), max(high, recipe.repeating[1])]
        self.notes["Surveyed"].append(
            f"'{name}' repeats best at {band[0]:g}-{band[1]:g} Hz, in a coda of {coda[0]:g}-{coda[1]:g} s. "
            f"In a sample, the error of one dv/v is {100 * recipe.error:.2g} %."
        )
        if recipe.causes:
            self.notes["Surveyed"].append(f"WARNING: the sample is doubted for: {listing(recipe.causes)}.")
        return recipe.keys

    def _plan(self, **sections: Any) -> Plan:
        plan = Plan(Study.parse(self.study | sections))
        check_plan(plan)
        return plan

    def _import(self, name: str, found: Found) -> None:
        keys, old = dict(found.keys), found.recipe
        keys |= {"inventory": self._inventory} if self._inventory else {}
        imports = self.study.setdefault("imports", {})
        imports[name] = keys
        plan = self._plan()
        if not self._inventory:
            plan = self._place(name, plan, old.inventory if old else [])
        held = plan.imported(name)
        self.notes["Guessed"] += found.guesses + [
            f"{station}: {why}." for station, why in held.doubts.items()
        ]
        if held.strays:
            strays = listing((f"{path} ({why})" for path, why in held.strays.items()), 2)
            self.notes["Not imported"].append(f"{len(held.strays):,} file(s): {strays}.")
        self._found.append(
            f"correlations of {FORMATS[keys['format']].program or 'SAC files'}: {len(held.stacks):,} pair(s) "
            f"at {keys['sampling_rate']:g} Hz, from {day_name(held.span[0])} to {day_name(held.span[1])}"
        )

    def _place(self, name: str, plan: Plan, named: list[Path]) -> Plan:
        """Give an import the old settings' inventory, or else a station file that places more stations."""
        imports, placed = self.study["imports"], len(plan.imported(name).positions)
        near = (path for pattern in ("*", "*/*") for path in sorted(self._folder.glob(pattern)))
        likely = (path for path in near if _STATION_FILE.search(path.name) and path.is_file())
        for sources in [named] if named else ([path] for path in islice(likely, _FILES_TRIED)):
            keys = imports[name] | {"inventory": sources}
            try:
                trial = self._plan(imports=imports | {name: keys})
            except InputError as error:
                self.notes["Not translated"] += [f"The inventory: {error}"] if named else []
                continue
            if named or len(trial.imported(name).positions) > placed:
                imports[name] = keys
                return trial
        return plan

    def _correlation(self, name: str, old: OldRecipe, imported: str | None) -> bool:
        """Add the old recipe if its waveforms are there to correlate. Otherwise it becomes a comment."""
        keys = dict(old.correlation)
        if imported:
            pairs, stated = self._plan().pairs(imported), self.study["imports"][imported]
            components = sorted({pair.first[-1] + pair.second[-1] for pair in pairs})
            usual = {"pairs": sorted({pair.kind for pair in pairs}), "components": components}
            keys = usual | {key: stated[key] for key in ("sampling_rate", "band", "max_lag")} | keys
        inventory = [path for path in old.inventory if path.exists()] + self._inventory
        waveforms = {"archive": "FOLDER", **old.waveforms} | ({"inventory": inventory} if inventory else {})
        added = {"waveforms": waveforms, "correlations": self.study.get("correlations", {}) | {name: keys}}
        try:
            entry = Correlation.parse(keys)
            if imported != name:
                self._run_on(added, entry, old)
                return True
        except InputError as error:
            self.notes["Not translated"].append(f"The recipe cannot run as it is. {error}")
        self.unused.setdefault("waveforms", waveforms)
        self.unused.setdefault("correlations", {})[name.replace("noise", "again")] = keys
        return False

    def _run_on(self, added: Keys, entry: Correlation, old: OldRecipe) -> None:
        """Add the waveforms and their correlation, if they can be correlated."""
        if not (archive := Path(added["waveforms"]["archive"])).is_dir():
            where = f", {archive}, is not there" if "archive" in old.waveforms else " is not set"
            raise InputError(f"The folder of waveforms{where}.")
        entry.check(Study.parse(added))
        first, last = map(day_name, self._plan(**added).span)
        period = {key: day for key, day in old.period.items() if first < day[:10] < last}
        channels = self._plan(**added, **period).channels
        if "correlations" not in self.study:
            self._found.append(f"the recipe in {old.origin}, and {len(channels):,} channel(s) to use it on")
        self.study |= period | {"days_per_job": 30} | added

    def _measurement(
        self, name: str, source: str, old: OldRecipe | None, found: Found | None, surveyed: Keys | None = None
    ) -> None:
        """The survey's keys and the old settings, less those that do not fit these correlations."""
        plan = self._plan()
        entry, (first, last) = plan.study.sources[source], map(day_name, plan.span_of(source))
        fixed: Keys = {"sides": "positive"} if getattr(entry, "one_sided", False) else {}
        keys = (surveyed or {}) | (old.measurement if old else {})
        if "reference" in keys and keys["reference"]["start"] <= first and last <= keys["reference"]["end"]:
            del keys["reference"]
        guesses, guessed = _codas(plan, source, found.arrival if found else 0), False
        while True:
            if "coda" not in keys:
                keys.pop("coda_velocity", None)
                keys, guessed = keys | next(guesses), True
            whole = {"correlation": source, "method": "stretching"} | keys | fixed
            try:
                # Only this measurement's own demands are left to check.
                trial = Plan(Study.parse(self.study | {"measurements": {name: whole}}), scan=False)
                trial.study.measurements[name].check(trial.study)
                measure.check(trial, name)
                break
            except InputError as error:
                key = _blamed(error, name)
                key = key if key in keys and key != "coda_velocity" else "coda"
                if not (guessed and key == "coda"):
                    self.notes["Not translated"].append(
                        f"{key} = {keys[key]}: {str(error).partition(': ')[2]}"
                    )
                del keys[key]
        if guessed:
            self.notes["Guessed"].append(
                f"measurements.{name}.coda: check it in the figure of the correlograms."
            )
        whole["coda"] = [f"{lag:g}s" for lag in whole["coda"]]
        whole |= {key: f"{whole[key]:g}s" for key in ("window", "step") if key in whole}
        self._measurements[name] = whole

    def write(self) -> str:
        """Write the files, and return what was found."""
        found = "; ".join(self._found)
        self.study["measurements"] = self._measurements
        lines, told = comment_lines(f"Found {found}."), found
        for title, notes in self.notes.items():
            if notes := list(dict.fromkeys(notes)):
                lines += [f"# {title}:", *(line for note in notes for line in comment_lines(note, "- "))]
                told += f".\n{title}:" + "".join(f"\n  {note}" for note in notes).removesuffix(".")
        if self._own_table:
            table = self._inventory[0].read_text(encoding="utf-8")
            if self._table.exists() and self._table.read_text(encoding="utf-8", errors="replace") != table:
                raise InputError(
                    f"{self._table} exists, and is not replaced. Name another study with --output."
                )
            write_text(self._table, table)
            for keys in (
                *self.study.get("imports", {}).values(),
                *(own.get("waveforms", {}) for own in (self.study, self.unused)),
            ):
                if "inventory" in keys:
                    keys["inventory"] = [*keys["inventory"][:-1], self._table]
        for key in Study.model_fields:
            if key in self.study:
                lines += [""] * isinstance(self.study[key], dict) + list(self._lines(self.study, key))
        if self.unused:
            lines += [
                "",
                "# The old recipe. To correlate the waveforms with it, take out the # and give the archive.",
            ]
            lines += [f"# {line}" for key in self.unused for line in self._lines(self.unused, key)]
        write_text(self._file, "".join(f"{line}\n" for line in lines))
        return told

    def _lines(self, sections: Keys, key: str) -> Iterator[str]:
        return block_lines({key: sections[key]}, self._file, 2 if key == "waveforms" else 3)


def _numbered(name: str, number: int) -> str:
    return f"{name}_{number + 1}" if number else name


def _blamed(error: InputError, name: str) -> str:
    """The measurement's key that an error names."""
    key = error.key if isinstance(error, SettingError) else str(error).partition(":")[0]
    return key.removeprefix(f"measurements.{name}.").partition(".")[0]


def _codas(plan: Plan, source: str, arrival: float) -> Iterator[Keys]:
    """Guesses, from the best on: two to ten periods after the direct waves, or whatever the lags allow."""
    entry, pairs = plan.study.sources[source], plan.pairs(source)
    start, end, reach = 2 / entry.band[0], 10 / entry.band[0], 0.97 * entry.max_lag
    apart = any(pair.kind == "cross_station" for pair in pairs)
    if apart and len({pair.stations for pair in pairs}) > 1 and end < reach / 2:
        yield {"coda": _rounded(start, end), "coda_velocity": SLOW_WAVE}
    direct = arrival if apart else 0
    if direct + 2 * start < reach:
        yield {"coda": _rounded(direct + start, min(direct + end, reach))}
    yield {"coda": _rounded(reach / 4, reach)}
    raise InputError(
        f"The correlations reach a lag of {entry.max_lag:g} s, which leaves no coda at {entry.band[0]:g} to "
        f"{entry.band[1]:g} Hz. Correlate with longer lags."
    )


def _rounded(*lags: float) -> list[float]:
    return [float(f"{lag:.3g}") for lag in lags]
