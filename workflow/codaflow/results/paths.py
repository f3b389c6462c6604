"""The path of every result. These paths are promised to users: only ever add to them."""

import re
from collections.abc import Iterable
from pathlib import Path


def results_folder(name: str) -> Path:
    """Relative to the folder in which the workflow runs."""
    return Path("results") / name


class Stem:
    """A result's path without its suffix. It has Snakemake's wildcards until it is called with names."""

    def __init__(self, folder: str, pattern: str) -> None:
        self._folder, self._pattern = folder, pattern

    def __call__(self, *names: str) -> "Stem":
        """With the names in place of the first wildcards."""
        left = iter(names)
        return Stem(self._folder, re.sub(r"\{\w+\}", lambda _: next(left), self._pattern, count=len(names)))

    def __str__(self) -> str:
        return self._folder + self._pattern

    nc = property(lambda self: f"{self}.nc")
    csv = property(lambda self: f"{self}.csv")
    json = property(lambda self: f"{self}.json")

    @property
    def parent(self) -> Path:
        """The folder in which the first wildcard that is left takes its names."""
        return Path(self._folder + self._pattern.partition("{")[0])

    def each(self, names: Iterable[str], suffix: str = "nc") -> list[str]:
        return [f"{self(name)}.{suffix}" for name in names]

    def outputs(self, *kinds: str) -> dict[str, str]:
        """A rule's outputs by their kind: ``netcdf``, ``csv`` or ``json``; by default all three."""
        return {kind: f"{self}.{kind.replace('netcdf', 'nc')}" for kind in kinds or ("netcdf", "csv", "json")}


class Paths:
    """The results in a study's folder. Without a folder, the paths are those within it."""

    def __init__(self, folder: Path | None = None) -> None:
        self._top = top = f"{folder}/" if folder else ""
        self.index = Path(f"{top}index")
        self.archive_index = self.index / "archive.sqlite"
        self.correlation_list = self.index / "correlations.json"
        self.history = Path(f"{top}history")  # no rule's output: it must last
        self.last_index = Path(f"{top}correlations/.index.kept")  # of the archive, at the last run
        self.logs = Path(f"{top}logs")
        self.report = f"{top}report.html"
        self.explorer = f"{top}explore.html"
        self.methods = f"{top}methods.md"
        self.references = f"{top}references.bib"
        self.versions = f"{top}versions.txt"
        self.survey = f"{top}survey.png"  # written by ``codaflow init``
        self.download = Stem(top, "download/{block}")

        self.synthetic = Stem(top, "synthetic/{file}")
        self.truth = self.synthetic("truth")
        self.synthetic_archive = Path(f"{top}synthetic/sds")
        self.synthetic_inventory = f"{top}synthetic/stations.xml"
        self.written = Stem(top, "synthetic/written/{station}/{block}")
        self.truths = Stem(top, "truth")

        self.correlations = Stem(top, "correlations/{correlation}/{unit}/{block}")
        self.correlogram = Stem(top, "correlograms/{correlation}/{pair}")
        self.quality = Stem(top, "quality")
        self.skipped = Stem(top, "skipped")
        self.muting = Stem(top, "muting/{correlation}")
        self.export = Stem(top, "exports/{export}")

        self.measured_pair = Stem(top, "{folder}/{measurement}/{pair}")  # each method names its folder
        self.latest_part = Stem(top, "parts/{measurement}/{group}/latest")  # finished parts lie beside it
        self.levelled = Stem(top, "parts/{measurement}/{group}/levelled")
        self.part_stamps = Stem(top, "index/parts/{measurement}/{group}")
        self.dvv = Stem(top, "dvv/{measurement}")
        self.clock = Stem(top, "clock/{measurement}")

        self.series = Stem(top, "series/{series}")
        self.events = Stem(top, "events/{events}")
        self.model = Stem(top, "models/{model}")
        self.parameters = Stem(top, "models/parameters/{model}")
        self.shared = Stem(top, "models/shared/{model}")
        self.station_batch = Stem(top, "models/stations/{model}/batches/{batch}")
        self.comparison = Stem(top, "comparisons/{comparison}")
        self.monitor = Stem(top, "monitors/{monitor}")
        self.revisions = Stem(top, "monitors/revisions/{monitor}")
        self.monitor_record = Stem(top, "monitors/record/{monitor}/{file}")  # no rule's output: it must last
        self.station_record = Stem(top, "monitors/record/{monitor}/{station}/{file}")
        self.analysis = Stem(top, "analyses/{analysis}")
        self.peaks = Stem(top, "peaks/{analysis}/{station}/{block}")
        self.earthquakes = Stem(top, "earthquakes/{analysis}")

        self.beams = Stem(top, "site/beams/{block}")
        self.beamforming = Stem(top, "site/beamforming")
        self.coherence = Stem(top, "site/coherence/{block}")
        self.dispersion = Stem(top, "site/dispersion")
        self.curve = Stem(top, "site/inversions/{inversion}/curve")
        self.chain = Stem(top, "site/inversions/{inversion}/chain_{chain}")
        self.profile = Stem(top, "site/profiles/{inversion}")
        self.sensitivity = Stem(top, "site/sensitivity/{inversion}")

    def of_section(self, section: str) -> Stem:
        """The main result of the entries of a section of the study file."""
        renamed = {
            "measurements": self.dvv,
            "models": self.model,
            "comparisons": self.comparison,
            "analyses": self.analysis,
            "monitors": self.monitor,
        }
        return renamed.get(section) or getattr(self, section)

    def by_station(self, section: str) -> Stem:
        """The same for an entry with a result for each station. Its folder has their files."""
        folder, _, wildcard = str(self.of_section(section)).removeprefix(self._top).partition("/")
        return Stem(self._top, f"{folder}/stations/{wildcard}")

    def figure(self, name: str) -> list[str]:
        """PNG to look at, and PDF to publish."""
        return [f"{self._top}figures/{name}.{kind}" for kind in ("png", "pdf")]

    def figures_among(self, files: Iterable[object]) -> list[str]:
        """The names of the figures that these files belong to."""
        start, end = self.figure("\0")[0].split("\0")
        names = (str(file) for file in files if str(file).startswith(start) and str(file).endswith(end))
        return list(dict.fromkeys(name[len(start) : -len(end)] for name in names))

    def caption(self, figure: str) -> str:
        return f"{self._top}captions/{figure}.rst"

    def log(self, job: str) -> str:
        return f"{self.logs}/{job}.log"

    def within(self, file: str) -> str:
        """A path that is given relative to the study's folder."""
        return self._top + file
