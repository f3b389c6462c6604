"""Each term against published check values, closed forms and brute-force integration."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import erfc

from codaflow.core.relaxation import relaxation
from codaflow.core.timeseries import TimeSeries
from codaflow.models.problem import contribution
from codaflow.models.terms import TERMS
from codaflow.models.terms.base import Catalogue, Setting
from codaflow.models.terms.kernel import kernel_integral
from codaflow.models.terms.reservoir import antecedent
from codaflow.models.terms.state_variable import after_drop
from codaflow.models.terms.thermal import annual_lag
from codaflow.models.timeline import Windows
from codaflow.study.models import Model
from tests.models import truth


def build(keys, start, width=1.0, forcing=None, step=1.0, events=(), drops=(), **values):
    """A term in windows that begin on the given days since 1970, and its values with amplitudes of 1."""
    start = np.atleast_1d(start).astype(float)
    section = Model.parse({"measurement": "m", "terms": {"t": keys}}).terms["t"]
    series = {} if forcing is None else {"f": TimeSeries("f", 0.0, step, np.asarray(forcing, float), "")}
    quakes = Catalogue(np.array(events, float), np.full(len(events), np.nan), np.array(drops, float))
    setting = Setting(series, {"e": quakes}, 0.0, (start[0], start[-1] + width), 0.01, np.array([6.0]))
    term = TERMS[section.type](section, setting, Windows(start, start + width))
    return term, dict.fromkeys(term.amplitudes, 1.0) | {k: p.low for k, p in term.parameters.items()} | values


def predict(*arguments, **keys):
    return contribution(*build(*arguments, **keys))


def head(keys, rain, **more):
    keys = {"type": "reservoir", "forcing": "f", "initial_level": 0, "porosity": 0.02, **keys}
    term, values = build(keys, np.arange(len(rain)), forcing=rain, **more)
    return term.states(values)["head"].values


@pytest.fixture(scope="module")
def rain():
    return truth.monsoon(np.random.default_rng(1), truth.days("1970-01-01", 500))


def test_relaxation_check_values():
    assert relaxation([0, 1, 10, 100], 1 / 24, 250) == pytest.approx(
        [8.699515, 4.948241, 2.681264, 0.702380], abs=1e-6
    )


@given(st.floats(-2, 4000), st.sampled_from([1 / 144, 1.0, 30.0]), st.floats(2, 30_000))
def test_relaxation_is_averaged_over_its_window(start, width, tau_max):
    keys = {"type": "relaxation", "events": "e", "drops": "catalogue", "tau_max": f"{tau_max}d"}
    integral = quad(relaxation, max(start, 0), max(start + width, 0), (1 / 24, tau_max))[0]
    expected = -integral / width / np.log(24 * tau_max)
    starts = [start, 5000]  # data that end before the event would be refused
    assert predict(keys, starts, width, events=[0], drops=[1])[0] == pytest.approx(expected, abs=2e-7)


def test_exponential_recovery_leaves_its_permanent_part():
    keys = {"type": "exponential", "events": "e", "drops": "catalogue", "tau": "10d"}
    found = predict(keys, [0, 4, 14], events=[4.5], drops=[0.3], **{"permanent.1970-01-05T12:00:00": 0.1})
    expected = [0, -3 * (1 - np.exp(-0.05)) - 0.05, -3 * (np.exp(-0.95) - np.exp(-1.05)) - 0.1]
    assert found == pytest.approx(expected)


def test_state_variable_check_values():
    expected = [-14.13064, -9.82301, -2.15056]
    assert after_drop([1, 10, 100], 15, 5, 100) == pytest.approx(expected, abs=1e-5)
    keys = {"type": "state_variable", "events": "e", "drops": "catalogue", "states": 1, "tau_max": "100d"}
    found = predict(keys, np.array([1, 10, 100]) - 5e-5, 1e-4, events=[0], drops=[15], v_star=5.0)
    assert found == pytest.approx(expected, abs=1e-5)


def test_states_follow_their_differential_equation_through_two_events():
    def rates(_, y):
        return [*(0.004 / np.array([2, 20, 200]) * np.expm1(-y[:3] / 0.004)), y[:3].mean()]

    solve = {"method": "LSODA", "rtol": 1e-10, "atol": 1e-13, "dense_output": True}
    first = solve_ivp(rates, (0, 20.4), [-0.02, -0.02, -0.02, 0], **solve)
    second = solve_ivp(rates, (20.4, 90), first.y[:, -1] - [0.01, 0.01, 0.01, 0], **solve)
    integral = [(first if day < 20.4 else second).sol(day)[3] for day in range(91)]
    keys = {"type": "state_variable", "events": "e", "drops": "catalogue", "states": 3}
    keys |= {"tau_min": "2d", "tau_max": "200d", "v_star": "0.4%"}
    found = predict(keys, np.arange(90), events=[0, 20.4], drops=[0.02, 0.01])
    assert found == pytest.approx(np.diff(integral), abs=1e-7)


@pytest.mark.parametrize(("depth", "lag"), [(1.25, 22.93), (1.063, 19.5)])
def test_annual_wave_lags_and_fades_at_depth(depth, lag):
    omega, days = 2 * np.pi / 365.25, np.arange(6 * 365, 10 * 365) + 0.5
    surface = np.cos(omega * (np.arange(3650) + 0.5))
    below = predict({"type": "thermal", "forcing": "f", "depth": depth}, days - 0.5, forcing=surface)
    waves = np.column_stack([np.cos(omega * days), np.sin(omega * days), np.ones(len(days))])
    cosine, sine, _ = np.linalg.lstsq(waves, below)[0]
    assert annual_lag(depth, 1e-6) == pytest.approx(lag, abs=0.005)
    assert np.arctan2(sine, cosine) / omega == pytest.approx(lag, abs=0.02)
    assert np.hypot(cosine, sine) == pytest.approx(np.exp(-omega * lag), rel=1e-3)


def kernel(depth, lapse_time, free_surface=False):
    around = kernel_integral(depth + np.array([-0.01, 0.01]), lapse_time, 3e5, 1100, free_surface)
    return np.diff(around)[0] / 0.02


def test_kernel_check_values():
    assert brentq(lambda z: kernel(z, 4) - kernel(z, 8), 0, 1000) == pytest.approx(413.2, abs=0.05)
    assert kernel(700, 4) == pytest.approx(np.sqrt(np.pi / 1.2e6) / 2 * erfc(400 / np.sqrt(1.2e6)))
    assert np.diff(kernel_integral([-1e6, 1e6], 4, 3e5, 1100, False)) == pytest.approx(1)
    assert np.diff(kernel_integral([0, 1e6], 4, 3e5, 1100, True)) == pytest.approx(1)


def test_a_risen_table_lowers_the_velocity_through_the_kernel(rain):
    keys = {"type": "reservoir", "forcing": "f", "decay": 0.05, "initial_level": 0, "porosity": 0.1}
    deep = {"rest_depth": 400, "kernel": {"diffusivity": 3e5, "sensor_depth": 1100}}
    stored = predict(keys, np.arange(500), forcing=rain)
    found = predict(keys | deep, np.arange(500), forcing=rain)[0]
    assert found == pytest.approx(-kernel(399, 6, True) * stored, rel=0.005)


def test_antecedent_rain_halves_in_its_half_time():
    index = antecedent(np.array([100.0] + [0.0] * 20), 10.0, 0.0)
    assert index[[0, 10, 20]] == pytest.approx(100 * 0.5**0.05 * np.array([1, 0.5, 0.25]))


def quickening(day, shape):
    after = (day - 151.25) / 40
    return 1 if after < 0 else 1 + 3 * (np.exp(-after) if shape == "exponential" else max(1 - after, 0))


TRANSIENT = {"time": "1970-06-01T06:00", "increase": 3, "tau": "40d"}
DRAINAGE = {
    "linear": ({"decay": 0.03}, lambda h, _: 0.03 * h, 1e-4),
    "torricelli": ({"drainage": "torricelli", "outflow": 0.15}, lambda h, _: 0.15 * np.sqrt(h), 1e-3),
    "exponential transient": (
        {"decay": 0.03, "transient": TRANSIENT},
        lambda h, day: 0.03 * h * quickening(day, "exponential"),
        2e-3,
    ),
    "linear transient": (
        {"decay": 0.03, "transient": {**TRANSIENT, "shape": "linear"}},
        lambda h, day: 0.03 * h * quickening(day, "linear"),
        2e-3,
    ),
    "transpiration": (
        {"decay": 0.01, "transpiration": {"rate": 0.2}},
        lambda h, _: 0.01 * h + 0.2 * max(h - 40, 0),
        1e-3,
    ),
}


@pytest.mark.parametrize("case", DRAINAGE)
def test_reservoir_against_small_steps(case, rain):
    keys, loss, tolerance = DRAINAGE[case]
    expected = truth.storage(rain, lambda stored, day: 0.02 * loss(stored / 0.02, day)).to_numpy() / 0.02
    assert head(keys, rain) == pytest.approx(expected, abs=tolerance * expected.max())


def test_gate_passes_only_rain_on_wet_soil(rain):
    passed = truth.recharge(rain, 17, 150)
    assert 0.5 < passed.sum() / rain.sum() < 0.95
    gated = head({"decay": 0.02, "gate": {"half_time": "17d", "threshold": 150}}, rain)
    assert gated == pytest.approx(head({"decay": 0.02}, passed))


def test_roots_draw_nothing_while_the_gate_is_shut():
    rain = np.array([900.0, 900.0] + [0.0] * 60)
    keys = {"decay": 0.001, "gate": {"half_time": "1d", "threshold": 200}, "transpiration": {"rate": 0.1}}
    level = head(keys, rain)
    assert level[3] / level[2] < 0.97
    assert level[10] > 40
    assert level[11:] / level[10:-1] == pytest.approx(np.exp(-0.001))


def test_onsets_set_the_threshold(rain):
    gate = {"half_time": "17d", "onsets": ["1970-06-10", "1971-05-01"]}
    term, values = build({"type": "reservoir", "forcing": "f", "gate": gate}, np.arange(500), forcing=rain)
    index = pd.Series(antecedent(rain.to_numpy(), 17.0, 0.0), rain.index)
    assert term.derived(values)["gate.threshold"].value == pytest.approx(
        index[gate["onsets"]].mean(), rel=1e-3
    )


@given(st.sampled_from([1 / 24, 0.25, 1.0]), st.floats(0.001, 1.0))
def test_linear_reservoir_does_not_depend_on_the_rain_step(step, decay):
    daily = np.random.default_rng(0).gamma(0.3, 20, 40)
    keys = {"type": "reservoir", "forcing": "f", "decay": decay}
    fine = predict(
        keys, np.arange(40), forcing=np.repeat(daily * step, round(1 / step)), step=step, initial_level=1.0
    )
    assert fine == pytest.approx(predict(keys, np.arange(40), forcing=daily, initial_level=1.0), abs=1e-9)


def test_reservoir_rises_smoothly_within_a_day():
    keys = {"type": "reservoir", "forcing": "f", "decay": 0.05, "porosity": 1}
    term, values = build(keys, np.arange(24) / 24, 1 / 24, forcing=[1000, 0])
    expected = -np.expm1(-0.05 * (np.arange(24) + 0.5) / 24) / 0.05
    assert term.states(values)["head"].values == pytest.approx(expected, abs=1e-4)


def test_regressor_lags_and_smooths():
    series = np.random.default_rng(2).normal(size=100)
    keys = {"type": "regressor", "forcing": "f", "lag": "3d", "smooth": "5d"}
    expected = pd.Series(series).rolling(5, center=True).mean().shift(3)[20:80]
    assert predict(keys, np.arange(20, 80), forcing=series) == pytest.approx(expected - expected.mean())


def test_regressor_with_memory_responds_exponentially():
    keys = {"type": "regressor", "forcing": "f", "memory": "4d"}
    found = predict(keys, np.arange(100, 120), forcing=np.arange(200) == 100)
    assert np.diff(found)[2:] / np.diff(found)[1:-1] == pytest.approx(np.exp(-1 / 4))


def test_seasonal_wave_is_damped_by_long_windows():
    assert predict({"type": "seasonal"}, [-365.25 / 4], 365.25 / 2, sine=0.0) == pytest.approx(2 / np.pi)
