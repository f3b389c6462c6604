from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.stats import kstest, norm, uniform

from codaflow.core.errors import InputError
from codaflow.site.curve import choose_curve
from codaflow.site.forward import phase_velocity
from codaflow.site.moves import Priors
from codaflow.site.profile import merge_chains, summarise, velocity_at
from codaflow.site.sampler import Curve, run_chain
from codaflow.site.sensitivity import depth_sensitivity, sensitivity_above
from codaflow.study.layers import Layers
from codaflow.study.site import Inversion
from codaflow.study.synthetic import Synthetic
from codaflow.synthetic.rayleigh import RayleighField, true_phase_velocity

PRIORS = Priors((500, 4000), (0, 1000), (1, 12), (1.5, 2.2), (0.1, 100))
TRUTH = Layers.parse({"vs": [1600, 2750], "interfaces": ["200m"]})


def rayleigh_velocity(vp, vs):
    """Of a half-space: the root of Rayleigh's equation."""
    return brentq(
        lambda c: (2 - c**2 / vs**2) ** 2 - 4 * np.sqrt((1 - c**2 / vp**2) * (1 - c**2 / vs**2)), 0.5 * vs, vs
    )


def test_dispersion_runs_from_the_half_space_to_the_top_layer():
    frequencies, ends = np.array([0.002, 40]), [rayleigh_velocity(1.73 * vs, vs) for vs in (2750, 1600)]
    np.testing.assert_allclose(true_phase_velocity(TRUTH, frequencies), ends, rtol=1e-3)
    found = phase_velocity(frequencies, np.array([50.0, 200]), np.array([1600.0, 1600, 2750]), 1.73)
    np.testing.assert_allclose(found, ends, rtol=1e-3)


def test_the_generated_wave_is_retrograde_and_follows_a_velocity_change():
    layers = {"vs": 1000, "vp_vs": 3**0.5, "back_azimuth": [90, 90]}
    settings = Synthetic.parse({"stations": {"A": [0, 0], "B": [-100, 0]}, "layers": layers})
    frequencies = np.array([1.0, 2.0])
    near, far = (RayleighField(settings, name, frequencies).spectra(0, 0, 0, 0.1) for name in "AB")
    np.testing.assert_allclose(
        far[0] / near[0], np.exp(-2j * np.pi * frequencies * 100 / (1.1 * 919.4)), atol=1e-3
    )
    # Travelling west, the ground moves east at the top of its ellipse: east lags up by a quarter period.
    np.testing.assert_allclose(near[2] / near[0], -0.681j, atol=0.01)


@pytest.mark.parametrize("most", [3, 12])
def test_without_data_the_sampler_returns_its_prior(most):
    priors = PRIORS._replace(layers=(1, most))
    samples = run_chain(None, priors, 200_000, "0")
    for name, (low, high) in (
        ("vs", priors.vs),
        ("interfaces", priors.depth),
        ("vp_vs", priors.vp_vs),
        ("noise", priors.noise),
    ):
        values = samples[name][np.isfinite(samples[name])]
        assert kstest(values, uniform(low, high - low).cdf).statistic < 0.06, name
    shares = np.bincount(np.isfinite(samples["vs"]).sum(axis=1))[1:] / len(samples["vs"])
    np.testing.assert_allclose(shares.cumsum(), np.arange(1, most + 1) / most, atol=0.06)


def test_the_posterior_holds_two_layers():
    frequencies = np.linspace(0.5, 6, 12)
    observed = true_phase_velocity(TRUTH, frequencies) + np.random.default_rng(0).normal(0, 10, 12)
    samples = run_chain(Curve(frequencies, observed, np.zeros(12)), PRIORS, 16_000, "0")
    for depth, true in ((100, 1600), (170, 1600), (230, 2750), (500, 2750)):
        values = velocity_at(depth, samples["interfaces"], samples["vs"])
        assert np.median(values) == pytest.approx(true, rel=0.05)
    assert 5 < np.median(samples["noise"]) < 20


def test_the_posterior_of_a_half_space_is_that_of_direct_integration():
    """Its phase velocity is the same at every frequency, so the posterior of Vs, Vp/Vs and the noise can be
    summed on a grid."""
    priors = Priors((900, 1300), (0, 100), (1, 1), (1.5, 2.2), (1, 100))
    curve = Curve(np.arange(1.0, 6), np.array([985.0, 1030, 1000, 960, 1015]), np.full(5, 10.0))
    names = ("vs", "vp_vs", "noise")
    edges = [np.linspace(*getattr(priors, name), 101) for name in names]
    vs, vp_vs, noise = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
    predicted = np.outer(vs, [rayleigh_velocity(ratio, 1) for ratio in vp_vs])[..., None, None]
    density = norm.pdf(curve.velocity, predicted, np.hypot(noise[:, None], curve.error)).prod(axis=-1)
    chains = [run_chain(curve, priors, 50_000, seed) for seed in "0123"]
    for axis, name in enumerate(names):
        marginal = np.moveaxis(density, axis, 0).sum(axis=(1, 2)) / density.sum()
        samples = np.concatenate([chain[name] for chain in chains])
        found, _ = np.histogram(samples, edges[axis])
        np.testing.assert_allclose(found.cumsum() / len(samples), marginal.cumsum(), atol=0.05)


def test_a_seed_fixes_the_chain():
    first, again, other = (run_chain(None, PRIORS, 1000, seed)["noise"] for seed in "aab")
    assert (first == again).all()
    assert (first != other).any()


def test_a_stalled_chain_is_dropped_and_counted():
    def chain(vs, log_likelihood):
        ones = np.ones(4)
        return xr.Dataset(
            {
                "vs": (("sample", "layer"), vs * ones[:, None]),
                "interfaces": (("sample", "layer"), np.nan * ones[:, None]),
                "log_likelihood": ("sample", log_likelihood * ones),
                "acceptance": 0.3,
                **{name: ("sample", 2 * ones, {"long_name": name}) for name in ("vp_vs", "noise")},
            }
        )

    curve = xr.Dataset({"observed": ("point", [1.0])}, attrs={"prior_depth": (0, 100)})
    profile = merge_chains(curve, [chain(1000, -20), chain(3000, -40), chain(1200, -21)])
    np.testing.assert_allclose(profile.vs_mean, 1100)
    summary = summarise(profile)
    assert summary["statistics"]["stalled"] == 1
    assert "disagree" in summary["warnings"][0]


def test_a_half_spaces_kernel_sums_to_the_analytic_derivative():
    _, above = sensitivity_above(2, np.array([0.0]), np.array([1000.0]), 1.8)
    expected = np.log(rayleigh_velocity(1800, 1001) / rayleigh_velocity(1800, 1000)) / np.log(1.001)
    assert above[-1] == pytest.approx(expected, rel=0.03)


def test_a_half_spaces_depths_scale_with_wavelength():
    variables = {"vs_median": ("depth", [1000.0, 1000]), "vp_vs": 1.8, "frequency": ("point", [1.0, 3])}
    profile = xr.Dataset(variables, {"depth": [0.0, 100]}, {"prior_depth": (0, 100)})
    found = depth_sensitivity(profile, {"low": (1.9, 2.1), "high": (3.8, 4.2)})
    assert found.depth_median[0] / found.depth_median[1] == pytest.approx(2, rel=0.02)
    assert 0.25 < found.depth_peak[0] / (rayleigh_velocity(1800, 1000) / 2) < 0.4
    assert found.within_curve.values.tolist() == [True, False]


def curve_from(folder, text, **settings):
    (folder / "curve.csv").write_text(text)
    inversion = Inversion.parse({"curve": {"file": str(folder / "curve.csv")}, **settings})
    return choose_curve("a", inversion, SimpleNamespace())


def test_a_users_periods_in_km_per_s(tmp_path):
    text = "Period (s),Velocity (km/s),error,resolved\n0.5,2.2,0.01,True\n1,2.4,0.02,True\n2,9,1,False\n"
    curve = curve_from(tmp_path, text, add_points=[[4, 1550]])
    np.testing.assert_allclose(
        [curve.frequency, curve.observed, curve.error], [[1, 2, 4], [2400, 2200, 1550], [20, 10, 0]]
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("frequency,phase_velocity\n1,2.4\n2,2.2\n3,2\n", {}, "line 2: .* 'unit: km/s'"),
        ("frequency,phase_velocity\n1,400\n0,300\n3,200\n", {}, "line 3: .* not positive"),
        ("frequency,slowness\n1,2\n2,3\n3,4\n", {}, "needs the columns"),
        ("frequency,phase_velocity\n1,400\n2,300\n", {}, "2 usable point"),
        ("frequency,phase_velocity\n1,400\n2,300\n3,200\n", {"vs": [500, 4000]}, "velocities of 500 to"),
    ],
)
def test_a_bad_curve_is_explained(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        curve_from(tmp_path, text, **settings)
