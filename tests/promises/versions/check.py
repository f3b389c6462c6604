"""Hold each rule's results to their stored fingerprints, for as long as no ``version`` says otherwise."""

import json
import math
from collections import defaultdict
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import yaml

from tests.promises.versions.fingerprint import digest, distance, of_file
from tests.promises.versions.jobs import jobs_of

STORED = Path(__file__).with_name("fingerprints.json")
RENEW = "make fingerprints"
# As shares of an array's RMS. Each is at least 7 times what the settings of `make test-old-cpu` change.
TOLERANCE = 5e-4
# By a pattern of "path: name", the arrays that magnify the rounding. The loosest match counts.
LOOSER = {
    "*/comparisons/*": 1e-2,
    "*/earthquakes/*": 1e-2,
    "*/figures/*": 1e-2,
    "*/models/*": 1e-2,
    "*/own/*": 1e-2,  # its records are short and noisy
    "*/own/models/*offset*": 1e-1,  # nearly zero
    "*/peaks/*: swings": 1e-2,
    "*/truth.csv: *": 1e-2,
    "*: delay_error": 1e-2,
    # These have one pair, and so rounding alone decides its correlation with the others.
    "*/dvv/fast.nc: @pair_correlation": math.inf,
    "*/dvv/spectral.nc: @pair_correlation": math.inf,
    "*/own/dvv/daily.nc: @pair_correlation": math.inf,
}


def describe_run(studies):
    """By the path of each result of these finished studies, what ``describe`` says of it."""
    jobs, settings = [], {}
    for study in studies:
        jobs += jobs_of(study)
        keys = yaml.safe_load(study.read_text("utf-8"))
        if "plugins" in keys:  # their code is a part of the study
            keys["plugins"] = [(study.parent / file).read_text("utf-8") for file in keys["plugins"]]
        settings[study.stem] = keys
    return describe(jobs, settings, studies[0].parent)


def describe(jobs, settings, folder):
    """Each result's ``rule``, ``version``, ``sources``, ``lineage`` and ``arrays``.

    The sources are the results that its job reads. The lineage is a digest of all that would make Snakemake
    redo the job: the versions of its rule and of the rules upstream, and the ``settings`` of their studies.
    """
    makers = {path: job for job in jobs for path in job.outputs}

    @cache
    def sources(path):
        job = makers[path]
        of_other_studies = [other for other in makers if _study(other) != _study(path)]
        named = [other for other in of_other_studies if other.rpartition(".")[0] in job.params]
        return sorted(makers.keys() & {*job.inputs, *named})

    @cache
    def causes(path):
        job = makers[path]
        own = {f"{job.rule} {job.version}", str(settings[_study(path)])}
        return own.union(*map(causes, sources(path)))

    return {
        path: {
            "rule": job.rule,
            "version": job.version,
            "sources": sources(path),
            "lineage": digest(str(sorted(causes(path)))),
            "arrays": of_file(folder / path, folder),
        }
        for path, job in sorted(makers.items())
        if (folder / path).is_file()  # a temporary file is judged by what is made from it
    }


def _study(path):
    return path.split("/")[1]


def changes(path, old, new):
    """How a result's arrays differ from the stored ones, as lines."""
    lines = [f"{path}: {name} is gone" for name in old if name not in new]
    lines += [f"{path}: {name} is new" for name in new if name not in old]
    for name in (name for name in old if name in new):
        looser = [limit for pattern, limit in LOOSER.items() if fnmatch(f"{path}: {name}", pattern)]
        apart = distance(old[name], new[name])
        if apart <= max(looser, default=TOLERANCE):
            continue
        if apart == math.inf:
            lines.append(f"{path}: {name} has other text, another shape or other gaps")
        else:
            lines.append(f"{path}: {name} moved by {apart:.1e} of its size")
    return lines


def unversioned_changes(stored, today):
    """A message for each rule whose results have changed, though an upgrade would not redo them."""
    changed = {}
    for path, result in today.items():
        if path in stored and stored[path]["lineage"] == result["lineage"]:
            changed[path] = changes(path, stored[path]["arrays"], result["arrays"])

    @cache
    def follows_a_change(path):
        sources = today[path]["sources"] if path in today else ()
        return any(changed.get(source) or follows_a_change(source) for source in sources)

    by_rule = defaultdict(list)
    for path, lines in changed.items():
        if lines and not follows_a_change(path):
            by_rule[today[path]["rule"], today[path]["version"]] += lines
    return [
        f"The results of the rule {rule} have changed, and its version is still {version}. "
        f"Raise it, or undo the change. {len(lines)} array(s) differ:\n  " + "\n  ".join(lines[:5])
        for (rule, version), lines in by_rule.items()
    ]


def check(today, file=STORED, renew=False):
    """What is wrong, as messages. With ``renew``, the fingerprints are stored unless something is."""
    stored = json.loads(file.read_text("utf-8")) if file.exists() else {}
    unversioned = {result["rule"] for result in today.values() if result["version"] is None}
    problems = [f"The rule {rule} has no version among its params." for rule in sorted(unversioned)]
    problems += unversioned_changes(stored, today)
    if problems:
        return problems
    current = {path for path in stored.keys() & today if stored[path]["lineage"] == today[path]["lineage"]}
    if renew:
        # Those that still hold stay as they are, so that small changes cannot add up unseen.
        _store({path: stored[path] if path in current else today[path] for path in today}, file)
        return []
    stale = sorted((stored.keys() | today) - current)
    if stale:
        return [
            f"The fingerprints of {len(stale)} result(s), such as {stale[0]}, are out of date, because a "
            f"version, a rule or a study has changed. Run '{RENEW}', and commit {file.name}."
        ]
    return []


def _store(results, file):
    """A result a line."""
    lines = []
    for path, result in results.items():
        kept = {key: value for key, value in result.items() if key != "sources"}
        lines.append(f"{json.dumps(path)}:{json.dumps(kept, separators=(',', ':'))}")
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
