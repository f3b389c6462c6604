"""The generator with multiple scattering, against known answers."""

from dataclasses import replace

import numpy as np
import obspy
import pytest

from codaflow.correlate import correlate
from tests.measure.medium import NOISY, QUIET, Medium, gain_of


def coda_of(correlations):
    lag = np.abs(correlations["lag"].values)
    return correlations.values[..., (lag >= 2) & (lag <= 20)]


def likeness(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_a_maximum_likelihood_fit_of_the_waveforms_reaches_the_bound():
    site = replace(QUIET, days=400, seconds=600, seasonal=0.0)
    records = np.array([trace.data for trace in site.stream(0)]).reshape(site.days, 3, -1) / 1000
    frequency = np.fft.rfftfreq(records.shape[-1], 1 / site.rate)
    is_in_band = (frequency >= 1) & (frequency < 4)
    spectra = np.fft.rfft(records, norm="ortho")[..., is_in_band].transpose(2, 1, 0)
    trials = np.array([-5e-4, 0, 5e-4])
    misfits = []
    for trial in trials:
        covariance = site.covariance(frequency[is_in_band], trial)
        distance = (spectra.conj() * (np.linalg.inv(covariance) @ spectra)).real.sum(axis=(0, 1))
        misfits.append(distance + np.linalg.slogdet(covariance)[1].sum())
    curvature, slope, _ = np.polyfit(trials, misfits, 2)
    assert np.std(slope / (2 * curvature)) == pytest.approx(site.bound((1, 4)), rel=0.1)


def test_less_band_less_coda_and_more_noise_raise_the_bound():
    bounds = [QUIET.bound(), QUIET.bound((1, 4)), QUIET.bound((1, 4), (2, 20)), NOISY.bound((1, 4), (2, 20))]
    assert bounds == sorted(bounds)
    assert replace(NOISY, seconds=4 * 3600).bound() == pytest.approx(NOISY.bound() / 2)


def test_a_faster_medium_has_an_earlier_coda():
    site = Medium(days=2, seconds=1e12, seasonal=0.0, drop=-0.01, rate=100)
    before, after = site.quick_correlations(0, whiten=None)[0]
    stretches = np.linspace(0, 0.02, 41)
    lag = before["lag"]
    stretched = [before.copy(data=np.interp(lag * (1 + stretch), lag, before)) for stretch in stretches]
    assert stretches[np.argmax([likeness(coda_of(after), coda_of(trial)) for trial in stretched])] == 0.01


def test_the_sources_spectrum_stays_while_the_medium_changes():
    frequency = np.linspace(1, 4, 3001)
    ringing = Medium(humps=6, local=0.0)
    white = replace(ringing, humps=0)
    humps = [
        (ringing.covariance(frequency, dvv) / white.covariance(frequency, dvv))[:, 0, 1].real
        for dvv in (0, 0.02)
    ]
    np.testing.assert_allclose(*humps)
    assert 10 * np.log10(humps[0].max()) == pytest.approx(4.8, abs=0.2)


def test_all_ways_to_correlations_agree():
    site = replace(QUIET, days=16, seasonal=0.0)
    recipe = {"sampling_rate": 12.5, "band": [1, 4], "window": "10min", "max_lag": 25}
    ours = correlate(site.stream(0), pairs="cross_component", steps=["whiten", "onebit"], **recipe)
    expected = replace(site, seconds=1e12).quick_correlations(0, whiten=0.0)
    for stacks in (site.correlations(0), site.correlations(0, limit="clip"), ours):
        assert list(stacks["pair"].values) == list(expected["pair"].values)
        assert likeness(coda_of(stacks.mean("time")), coda_of(expected[:, 0])) > 0.9


def test_quick_correlations_are_as_noisy_as_those_of_windows():
    site = replace(NOISY, days=12, seasonal=0.0)
    slow = coda_of(site.correlations(0, whiten=None, limit=None))
    quick = coda_of(site.quick_correlations(0, whiten=None))
    noise_shares = [stacks.std(axis=1).mean() / stacks.std() for stacks in (slow, quick)]
    assert noise_shares[0] == pytest.approx(noise_shares[1], rel=0.03)


@pytest.mark.parametrize(("wanted", "kind"), [(0.5, "auto"), (0.5, "cross_component"), (0.95, "sensor")])
def test_a_wanted_coherence_is_reached(wanted, kind):
    site = replace(QUIET, days=80, seasonal=0.0).at_coherence(wanted, kind=kind)
    stacks = coda_of(site.quick_correlations(1, kind))
    clean = coda_of(replace(site, seconds=1e12).quick_correlations(1, kind))
    assert np.mean(list(map(likeness, stacks, clean))) == pytest.approx(wanted, abs=0.02)


def test_twins_cancel_their_noise():
    up, down = replace(NOISY, days=12).twins()
    noise = np.random.default_rng(0).normal(size=12)
    assert gain_of(0.7 * up.truth + noise, 0.7 * down.truth + noise, up.truth) == pytest.approx(0.7)


def test_an_archive_holds_a_tone_at_its_size(tmp_path):
    Medium(days=1, components="Z", tones=((2.1, 0.5),)).archive(tmp_path, 0)
    (trace,) = obspy.read(tmp_path / "2021/XX/S00/BHZ.D/XX.S00..BHZ.D.2021.001")
    amplitude = 2 * np.abs(np.fft.rfft(trace.data / 1000)) / len(trace)
    assert amplitude.argmax() / 3600 == 2.1
    assert amplitude.max() / np.sqrt(2) == pytest.approx(0.5 * np.sqrt(2 * 3 / 12.5), rel=0.05)
