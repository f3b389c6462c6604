# The twin of papers/pollino: an hour of generated noise a day, with generated rain, GNSS and earthquakes.
# The paper gives the pattern and the azimuth; the sizes and time scales here are our choice.
extends: ../papers/pollino.yaml
name: pollino
days_per_job: 366
waveforms: null

synthetic:
  stations: {MMN: [0, 0]}
  origin: [39.9, 16.0]
  sampling_rate: 2.6
  record: 1h
  medium: {sources: 1, decay: 30s, peak: 0.5, daily: {strength: 50%, spectrum: 10%}, seasonal: {strength: 50%, spectrum: 3%}}
  local_noise: 0.3
  weather: {rain: 1300, wettest_day: 360, rainy_season: 240d}
  earthquakes: # invented, but for the main shock
    - {time: 2010-02-11T04:00:00, magnitude: 2.4}
    - {time: 2011-11-23T14:00:00, magnitude: 3.5}
    - {time: 2012-03-02T09:00:00, magnitude: 3.8}
    - {time: 2012-05-28T01:00:00, magnitude: 4.3, drop: 0.02%}
    - {time: 2012-08-19T17:00:00, magnitude: 3.9}
    - {time: 2012-10-25T23:05:00, magnitude: 5.0, drop: 0.04%}
    - {time: 2012-11-25T08:00:00, magnitude: 4.0}
    - {time: 2013-03-10T21:00:00, magnitude: 3.7}
    - {time: 2014-06-06T13:00:00, magnitude: 3.6}
    - {time: 2019-11-05T06:00:00, magnitude: 2.6}
  dvv:
    water: {type: reservoir, decay: 0.004, swing: 0.2%}
    load: {type: loading, smooth: 180d, swing: 0.04%}
    damage: {type: relaxation, tau_min: 100d, tau_max: 500d}
    rest: {type: wander, rms: 0.01%, memory: 60d}
  gnss: # the aquifer swells along N36W, the earthquake moves MMNO across that, and rain presses the ground down
    MMNO:
      velocity: [22, 18, 0]
      follows: {water: {horizontal: 8, azimuth: -36}, load: {up: -10}}
      jumps: [{time: 2012-10-25T23:05:00, size: [-8.1, -5.9, 0]}]
    VIGG: {velocity: [22, 18, 0], follows: {water: {horizontal: -5, azimuth: -36}, load: {up: -8}}}
    CAVI: {velocity: [22.5, 18, 0], follows: {water: {horizontal: 4, azimuth: 180}, load: {up: -7}}}
    SALB: {velocity: [23, 19, 0], follows: {water: {horizontal: 5, azimuth: 250}, load: {up: -8}}}

correlations:
  self: {sampling_rate: 2.6}

series:
  rain: {file: "results:synthetic/weather.csv", column: rain, unit: mm}
  MMNO: &gnss {file: "results:synthetic/gnss.csv", unit: mm, where: {station: MMNO}}
  VIGG: {<<: *gnss, where: {station: VIGG}}
  CAVI: {<<: *gnss, where: {station: CAVI}}
  SALB: {<<: *gnss, where: {station: SALB}}

events:
  swarm: &generated {file: "results:synthetic/earthquakes.csv", within: null}
  largest: *generated

truths:
  decay: &decay {model: joint, key: water.decay, interval: true}
  decay_paper: {<<: *decay, model: linear, profile: true, estimator: paper}
  drop: {model: joint, key: "damage.drop.2012-10-25T23:05:00", setting: earthquakes.5.drop, interval: true, unit: "%"}
  azimuth:
    result: analyses/strain.csv
    key: azimuth
    rows: {pair: MMNO-VIGG}
    setting: gnss.MMNO.follows.water.azimuth
    interval: true
    unit: degrees
  dvv_error: {measurement: monthly, absolute: 0.005%}
  water_slows: {model: linear, key: water.sensitivity, between: [-1, 0]}
  excess_drop: # what the reservoir alone leaves unexplained in the year around the main shock
    result: models/linear.csv
    key: residual
    rows: {time: [2012-07-01, 2013-06-30]}
    statistic: mean
    between: [-0.04%, -0.01%]
    unit: "%"
    estimator: paper
  residual_follows_rain: &in_phase
    {result: analyses/in_phase.csv, key: correlation, rows: {against: Rain (180 d mean), lag: 0}, between: [0.7, 1], estimator: paper}
  residual_follows_subsidence: {<<: *in_phase, rows: {against: MMNO down, lag: 0}}
