# The twin of papers/patache: generated waveforms and tables, whose truth is the thesis's result.
# Scaled down to ten minutes of noise a day at 16 Hz.
extends: ../papers/patache.yaml
name: patache
days_per_job: 366
waveforms: null

synthetic:
  seed: 1
  stations: {PAT: [0, 0]}
  origin: [-20.82, -70.15]
  sampling_rate: 16
  band: [2, 7.5]
  record: 10min
  local_noise: 0.3
  medium: {sources: 2, turnover: 0.02%, decay: 8s, peak: 4, daily: {strength: 50%, spectrum: 10%}, seasonal: {strength: 30%, spectrum: 10%}}
  outages: [{start: 2011-03-01, end: 2011-04-15}]
  weather: {temperature: [15, 23], warmest_day: 35}
  dvv:
    # The annual wave is 19.5 d late at this depth.
    heat: {type: thermal, swing: 0.6%, depth: 1.063}
    # With this slope, healing takes 8 d where earlier earthquakes have left the ground 2 % slower.
    damage: {type: relaxation, tau_min: 1d, tau_max: 3887d, tau_max_slope: 300}
    # The thesis names both as likely causes of its misfit, and gives no sizes. These are our choice.
    lasting: {type: step, time: 2007-11-14T15:40:50, size: -0.05%}
    rest: {type: wander, rms: 0.05%, memory: 60d}
  # The main shocks take 15 and 35 m/s from 1500 m/s. The other earthquakes are made up.
  earthquakes:
    - {time: 2007-11-14T15:40:50, magnitude: 7.7, drop: 1%}
    - {time: 2007-12-16T08:00:00, drop: 0.4%}
    - {time: 2008-02-04T17:00:00, drop: 0.35%}
    - {time: 2008-03-24T20:00:00, drop: 0.25%}
    - {time: 2008-09-10T16:00:00, drop: 0.3%}
    - {time: 2009-04-17T02:00:00, drop: 0.2%}
    - {time: 2009-11-13T03:00:00, drop: 0.35%}
    - {time: 2011-06-20T16:00:00, drop: 0.25%}
    - {time: 2012-10-08T05:00:00, drop: 0.2%}
    - {time: 2014-04-01T23:46:47, magnitude: 8.1, drop: 2.33%}
    - {time: 2014-04-13T12:00:00, drop: 0.5%}
    - {time: 2014-05-17T09:00:00, drop: 0.35%}
    - {time: 2014-08-23T04:00:00, drop: 0.3%}
    - {time: 2015-03-23T05:00:00, drop: 0.25%}
    - {time: 2016-07-25T17:00:00, drop: 0.2%}
    - {time: 2017-10-10T06:00:00, drop: 0.25%}
    - {time: 2018-11-01T22:20:00, drop: 0.3%}

correlations:
  self: {sampling_rate: 16, window: 10min}

series:
  air: {file: "results:synthetic/weather.csv", column: temperature, unit: degC}
events:
  quakes: {file: "results:synthetic/earthquakes.csv", min_magnitude: null, within: null}

truths:
  tau_max: &ours {result: earthquakes/healing.json, key: law.tau_max, setting: dvv.damage.tau_max, interval: true}
  tau_max_slope: {<<: *ours, key: law.tau_max_slope, setting: dvv.damage.tau_max_slope}
  shared_tau_max: {<<: *ours, key: main_shocks.tau_max}
  shared_tau_max_paper: {<<: *ours, key: main_shocks.apparent_tau_max, unit: d, estimator: paper}
  tocopilla_drop: &drop
    {result: earthquakes/healing.csv, key: drop, error: error, rows: {time: 2007-11-14}, setting: earthquakes.0.drop, interval: true, unit: "%"}
  iquique_drop: {<<: *drop, rows: {time: 2014-04-01}, setting: earthquakes.9.drop}
  temperature_lag: {model: diffusion, key: heat.annual_lag, truth: 19.5d, interval: true}
  dvv_error: {measurement: daily, absolute: 0.05%}
