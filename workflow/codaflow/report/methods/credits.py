"""Where the data came from: the networks' DOIs, and the addresses of tables."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from codaflow.io.archive.inventory import metadata_files
from codaflow.io.archive.metadata import format_of
from codaflow.io.archive.packed import open_plain
from codaflow.report.methods.bibliography import misc_entry, paper_entry
from codaflow.report.methods.wording import code, series_of
from codaflow.results.fetched import read_note
from codaflow.results.stations import EACH_STATION, files_by_station

_DOI = re.compile(r"10\.\d{4,9}/[-._;()/:A-Za-z0-9]*[A-Za-z0-9)]")
# By a word in the note on a fetched table: the papers that its source asks for.
DATA_PAPERS = {
    "ERA5": {"Hersbach et al. 2020": "10.1002/qj.3803"},
    "Open-Meteo": {"Zippenfenig 2023": "10.5281/zenodo.7970649"},
    "MERRA-2": {"Gelaro et al. 2017": "10.1175/JCLI-D-16-0758.1"},
}


@dataclass
class Credits:
    """Sentences on the data, and the BibTeX entries of what they cite."""

    sentences: list[str] = field(default_factory=list)
    entries: list[str] = field(default_factory=list)

    def add_networks(
        self, stations: Collection[str], inventory: Sequence[str], centres: Sequence[str]
    ) -> None:
        """Credit the networks of these NET.STA by the DOIs in their StationXML."""
        stated = dict(_network_dois(stations, inventory))
        named = []
        for number, ((network, doi), title) in enumerate(sorted(stated.items()), 1):
            named.append(f"{code(network)} (doi:{doi})")
            title = title or f"Seismic network {network}"
            self.entries.append(misc_entry(f"network{number}{network}", title, f"Network {network}", doi))
        if named:
            self.sentences.append(f"The seismic data are from the network(s) {series_of(named)}.")
        if centres:
            self.sentences.append(f"The waveforms were downloaded from {series_of(map(code, centres))}.")
        networks = {station.partition(".")[0] for station in stations} - {"", "_"}
        if uncited := sorted(networks - {network for network, _ in stated}):
            self.sentences.append(
                f"[Cite the network(s) {series_of(map(code, uncited))}. The metadata state no DOI: "
                "see <https://www.fdsn.org/networks/>.]"
            )

    def add_tables(self, tables: Sequence[Mapping[str, str]]) -> None:
        """Each table has the ``key`` of its entry, its ``file``, and what it stands in for, if anything."""
        own = []
        for table in tables:
            name = table["file"]
            files = files_by_station(name).values() if EACH_STATION in name else [name]
            notes = [note for note in map(read_note, files) if note]
            if notes:
                self._add_fetched(table["key"], notes)
            else:
                own.append(code(Path(name).name))
            if table["instead_of"]:
                self.sentences.append(f"{code(table['key'])} stands in for {code(table['instead_of'])}.")
        if own:
            self.sentences.append(f"[Give the source of the table(s) {series_of(dict.fromkeys(own))}.]")

    def _add_fetched(self, key: str, notes: Sequence[Mapping[str, str]]) -> None:
        address, day = notes[0]["address"].partition("?")[0], max(note["fetched"][:10] for note in notes)
        about = "; ".join(notes[0]["about"])
        papers = {
            name: doi for word in DATA_PAPERS if word in about for name, doi in DATA_PAPERS[word].items()
        }
        cited = f" ({'; '.join(papers)})" if papers else ""
        self.sentences.append(f"{code(key)} was fetched from {code(address)} on {day}{cited}.")
        if about:
            opening = about if len(notes) == 1 else f"at the first of its {len(notes)} stations, {about}"
            self.sentences.append(f"{opening[0].upper()}{opening[1:]}.")
        self.entries.append(misc_entry(f"data {key}", key, f"Accessed on {day}", url=address))
        self.entries += [paper_entry(name, doi) for name, doi in papers.items()]


def _network_dois(
    stations: Collection[str], inventory: Sequence[str]
) -> Iterator[tuple[tuple[str, str], str]]:
    """The code, DOI and description of each network that has one of the stations.

    A temporary network's code is used again by others, so the code alone would not do.
    """
    files = [file for source in inventory for file in metadata_files(Path(source))]
    for file in (file for file in files if format_of(file) == "STATIONXML"):
        with open_plain(file) as content:
            for _, network in etree.iterparse(
                content, tag="{*}Network", resolve_entities=False, recover=True
            ):
                name = network.get("code", "")
                held = {f"{name}.{station.get('code')}" for station in network.iterfind("{*}Station")}
                texts = [identifier.text or "" for identifier in network.iterfind("{*}Identifier")]
                doi = _DOI.search(" ".join(texts))
                if doi and held.intersection(stations):
                    yield (name, doi[0]), network.findtext("{*}Description", "")
                network.clear()
