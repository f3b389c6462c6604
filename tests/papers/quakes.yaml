# With array.yaml and lean.yaml, the smallest studies that give every rule a job: see every_rule.py.
start: 2020-01-01
end: 2020-01-04
days_per_job: 366

synthetic:
  components: Z
  sampling_rate: 20
  step: 10min
  record: 3h
  record_around: [2h, 4h]
  medium: {sources: 1, decay: 8s}
  local_noise: 0.1
  earthquakes:
    - {time: 2020-01-03T04:05:00, pgv: 0.012, drop: 2.4%}
    - {time: 2020-01-03T08:05:00, pgv: 0.007, drop: 1.4%}
    - {time: 2020-01-03T12:05:00, pgv: 0.010, drop: 2.0%}
    - {time: 2020-01-03T16:05:00, pgv: 0.008, drop: 1.6%}
  dvv:
    damage: {type: relaxation, tau_min: 30min, tau_max: 12h}

correlations:
  fast:
    pairs: auto
    sampling_rate: 20
    band: [3, 7]
    max_lag: 9s
    steps: mute
    window: 1min
    stack: 10min
    around: {events: felt, before: 3h, after: 5h}
exports:
  stacks: {correlation: fast}

measurements:
  fast:
    correlation: fast
    coda: [1s, 8s]
    max_change: 5%
    reference: {start: 2020-01-03T00:00:01, end: 2020-01-03T04:00:00}

series:
  air: {file: "results:synthetic/weather.csv", column: temperature, unit: degC}
events:
  felt: {file: "results:earthquakes/shaking.csv"}

models:
  drift:
    measurement: fast
    terms:
      line: {type: trend}
  healing:
    measurement: fast
    terms:
      damage: {type: relaxation, events: felt, tau_min: 30min, tau_max: [1h, 100d]}
monitors:
  ground: {measurement: fast, start: 2020-01-03T06:00:00, false_alarm_every: 30d}
comparisons:
  causes: {models: [drift, healing]}

analyses:
  window: {type: coda, measurement: fast, show: SY.S01}

earthquakes:
  shaking: {type: shaking, min_stations: 1}
  drops: &drops {type: drops, measurement: fast, events: felt, before: 1h, after: 20min}
  recovery: &recovery {<<: *drops, type: recovery, tau_min: 30min, tau_max: [1h, 100d], duration: 3h}
  law: {<<: *recovery, type: healing}
  scatter: {type: ergodicity, measurement: fast, end: 2020-01-03T04:00:00}

truths:
  tau_max: {model: healing, key: damage.tau_max, relative: 25%}
  dvv_error: {measurement: fast, absolute: 0.1%}
