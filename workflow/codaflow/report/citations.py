"""The papers behind the methods that a study uses."""

from collections.abc import Iterator

from codaflow.study import (
    measurements,
    models,
    monitors,
    site,
    steps,
    terms,
    water_terms,
)
from codaflow.study.analysis_types import built_in_types
from codaflow.study.root import Study
from codaflow.study.section import Section, sections

PAPERS = {
    "Barajas et al. 2021": "10.1029/2021GC009742",
    "Bensen et al. 2007": "10.1111/j.1365-246X.2007.03374.x",
    "Beyreuther et al. 2010": "10.1785/gssrl.81.3.530",
    "Bodin et al. 2012": "10.1029/2011JB008560",
    "Clements and Denolle 2023": "10.1029/2022JB025553",
    "Foreman-Mackey et al. 2013": "10.1086/670067",
    "Hillers et al. 2014": "10.1016/j.epsl.2014.01.040",
    "Hillers et al. 2016": "10.1002/2016JB013014",
    "Hobiger et al. 2014": "10.1093/gji/ggu115",
    "Illien 2023": "10.25932/publishup-59936",
    "Illien et al. 2021": "10.1029/2021AV000398",
    "Illien et al. 2022": "10.1029/2021JB023402",
    "Moreau et al. 2017": "10.1093/gji/ggx306",
    "Mölder et al. 2021": "10.12688/f1000research.29032.2",
    "Oudin et al. 2005": "10.1016/j.jhydrol.2004.08.026",
    "Pacheco and Snieder 2005": "10.1121/1.2000827",
    "Richter et al. 2014": "10.1002/2013JB010695",
    "Roeloffs 1988": "10.1029/JB093iB03p02107",
    "Sens-Schönfelder and Wegler 2006": "10.1029/2006GL027797",
    "Sens-Schönfelder et al. 2014": "10.1016/j.jvolgeores.2014.02.012",
    "Snieder et al. 2017": "10.1093/gji/ggw377",
    "Talwani et al. 2007": "10.1029/2006JB004665",
    "Wang et al. 2017": "10.1002/2017JB014307",
    "Willsky and Jones 1976": "10.1109/TAC.1976.1101146",
    "disba": "10.5281/zenodo.3987395",
}
_CITED = [method.cites for method in measurements.METHODS.values()]
_CITED += [analysis.settings.cites for analysis in built_in_types().values()]
PAPERS |= {paper: doi for cites in _CITED for paper, (doi, _) in cites.items()}

# For each kind of section, its papers and what they are cited for.
_METHODS: dict[type[Section], dict[str, str]] = {
    steps.Whiten: {"Bensen et al. 2007": "whitening"},
    steps.OneBit: {"Bensen et al. 2007": "one-bit normalisation"},
    steps.Clip: {"Bensen et al. 2007": "clipping"},
    steps.RunningMean: {"Bensen et al. 2007": "running-mean normalisation"},
    steps.Mute: {"Illien 2023": "muting"},
    measurements.MultipleReferences: {"Sens-Schönfelder et al. 2014": "multiple references"},
    water_terms.Reservoir: {"Sens-Schönfelder and Wegler 2006": "the reservoir"},
    water_terms.Gate: {"Illien et al. 2021": "the gate on recharge"},
    water_terms.Transpiration: {"Illien et al. 2021": "transpiration"},
    water_terms.Transient: {"Illien et al. 2022": "transient drainage"},
    water_terms.Kernel: {
        "Pacheco and Snieder 2005": "the diffusion kernel",
        "Hillers et al. 2014": "its use for a water table",
    },
    water_terms.PorePressure: {
        "Roeloffs 1988": "the poroelastic response",
        "Talwani et al. 2007": "its sum over the rain",
        "Clements and Denolle 2023": "its use for dv/v",
    },
    water_terms.Evaporation: {"Oudin et al. 2005": "potential evaporation"},
    water_terms.Snow: {"Wang et al. 2017": "snow as a cause of dv/v"},
    terms.Tides: {"Wang et al. 2017": "tides as a cause of dv/v"},
    terms.Thermal: {"Richter et al. 2014": "the thermal term"},
    terms.Exponential: {"Hobiger et al. 2014": "exponential recovery"},
    terms.Relaxation: {"Snieder et al. 2017": "the relaxation function"},
    terms.StateVariable: {"Illien 2023": "the state-variable model"},
    models.Posterior: {"Foreman-Mackey et al. 2013": "emcee"},
    monitors.Monitor: {"Willsky and Jones 1976": "the search for a step"},
    site.Beamforming: {"Beyreuther et al. 2010": "ObsPy"},
    site.FocalSpot: {"Hillers et al. 2016": "focal spots"},
    site.Inversion: {"Bodin et al. 2012": "transdimensional inversion", "disba": "dispersion curves"},
}


def citations(study: Study) -> list[list[str]]:
    """Each paper's name, its DOI and what it is cited for, in alphabetical order."""
    uses: dict[str, list[str]] = {"Mölder et al. 2021": ["Snakemake"]}
    for _, section in sections(study):
        for paper, use in sources_of(section):
            uses.setdefault(paper, []).append(use)
    return [
        [paper, PAPERS[paper], "; ".join(dict.fromkeys(uses[paper]))] for paper in sorted(uses, key=str.lower)
    ]


def sources_of(section: Section) -> Iterator[tuple[str, str]]:
    """The papers behind one section, without those within it, and what each is cited for."""
    yield from _METHODS.get(type(section), {}).items()
    yield from ((paper, use) for paper, (_, use) in getattr(section, "cites", {}).items())
    if getattr(section, "denoise", False):
        yield "Moreau et al. 2017", "the SVD-Wiener filter"
    if getattr(section, "drainage", None) == "torricelli":
        yield "Barajas et al. 2021", "Torricelli drainage"
    if getattr(section, "tau_max_by", None) == "velocity":
        yield "Illien 2023", "the healing law"
    if getattr(section, "remove_response", False) or getattr(section, "fdsn", None):
        yield "Beyreuther et al. 2010", "ObsPy"
