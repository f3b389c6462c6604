"""The survey's figure: the noise's spectra, where the correlations repeat, and the choice."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from codaflow.commands.survey.choice import Survey
from codaflow.commands.survey.scan import KINDS
from codaflow.commands.survey.trial import Trial
from codaflow.figures import style
from codaflow.results.files import PathLike

_SCALE = Normalize(0, 1)


def draw_survey(found: Survey, heading: str, paths: Iterable[PathLike]) -> None:
    kinds = [kind for kind in KINDS if any(strip.kind == kind for strip in found.scan.strips)]
    figure = style.new_figure(6.2 if found.chosen else 4.2, 9)
    style.heading(figure, style.plain(heading))
    parts: Any = figure.subfigures(2, height_ratios=(2, 1)) if found.chosen else [figure]
    above, *below = parts
    spectra, *maps = above.subplots(1, 1 + len(kinds), sharey=True, squeeze=False)[0]
    _spectra(spectra, found)
    for axes, kind in zip(maps, kinds, strict=True):
        _repeats(axes, found, kind)
    if maps:
        above.colorbar(
            ScalarMappable(_SCALE, style.SEQUENTIAL), ax=maps, label="Coherence of one stack", pad=0.02
        )
    if found.chosen:
        _change(below[0].subplots(), found, found.chosen)
    style.save(
        figure,
        paths,
        "The survey of a sample of the archive. Left: the noise's spectra. Right: for each kind of pair, the "
        "coherence that one stack has in each octave and range of lags, without spectral lines. The box is "
        "the chosen band and coda, and a dashed box is the second band. Below: dv/v in the sample.",
    )


def _spectra(axes: Axes, found: Survey) -> None:
    spectra, top = found.scan.spectra, found.sample.top
    for power in spectra.by_channel().values():
        axes.plot(
            10 * np.log10(power + 1e-300), spectra.frequency, color=style.BLUE, linewidth=0.6, alpha=0.7
        )
    lowest = min((strip.band[0] for strip in found.scan.strips), default=spectra.frequency[0])
    for peak in found.scan.peaks[:5]:
        text = f"{'tone' if peak.is_tone else 'resonance'}, {peak.frequency:.3g} Hz"
        axes.axhline(peak.frequency, color=style.GREY, linewidth=0.5, linestyle=":")
        axes.annotate(
            text, (0.98, peak.frequency), xycoords=axes.get_yaxis_transform(), ha="right", va="bottom", size=7
        )
    if found.chosen:
        axes.axhspan(*found.chosen.candidate.band, color=style.VERMILION, alpha=0.12, linewidth=0)
    axes.set(yscale="log", ylim=(lowest, top), ylabel="Frequency (Hz)", xlabel="Power (dB re 1 count²/Hz)")
    axes.set_title("Noise")


def _repeats(axes: Axes, found: Survey, kind: str) -> None:
    strips = sorted(
        (strip for strip in found.scan.strips if strip.kind == kind), key=lambda strip: strip.band
    )
    for strip in strips:
        # The octaves overlap by half, so each is drawn over its middle, and the outer ones to their ends.
        low = strip.band[0] * (1 if strip is strips[0] else 1.17)
        high = strip.band[1] / (1 if strip is strips[-1] else 1.1)
        axes.pcolormesh(strip.edges, [low, high], strip.coherence[None], norm=_SCALE, cmap=style.SEQUENTIAL)
    for trial, line in ((found.chosen, "-"), (found.second, "--")):
        if trial and trial.candidate.kind == kind:
            (low, high), (start, end) = trial.candidate.band, trial.candidate.coda
            box = Rectangle((start, low), end - start, high - low, fill=False, linestyle=line, linewidth=2)
            box.set(edgecolor=style.VERMILION, clip_on=False, zorder=5)
            axes.add_patch(box)
    is_counted = kind == "cross_station" and found.reach
    axes.set(
        xscale="log", xlabel="Lag after the direct wave (s)" if is_counted else "Lag (s)", facecolor="0.92"
    )
    axes.set_title(kind)


def _change(axes: Axes, found: Survey, trial: Trial) -> None:
    time = np.array(found.sample.starts, "datetime64[s]")
    error = np.hypot(trial.random / np.sqrt(trial.merged), trial.slow)
    axes.errorbar(time, 100 * trial.dvv, 100 * error, fmt=".", color=style.VERMILION, linewidth=0.8)
    axes.set(xlabel="Time (UTC)", ylabel=style.DVV_LABEL)
    axes.set_title("The sample, measured with the chosen recipe")
