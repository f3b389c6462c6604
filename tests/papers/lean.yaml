# A network that is measured straight from its day files: see every_rule.py.
start: 2020-01-01
end: 2020-01-06
days_per_job: 366
lean: true

synthetic:
  stations: {A: [0, 0], B: [170, 60], C: [-90, 230]}
  components: Z
  sampling_rate: 20
  record: 1h
  dvv:
    wave: {type: sine, swing: 1%, period: 6d}

correlations:
  between: {pairs: cross_station, sampling_rate: 20, band: [3, 7], window: 5min, max_lag: 9s}

measurements:
  daily: {correlation: between, coda: [1s, 8s], max_change: 3%}

truths:
  dvv_error: {measurement: daily, absolute: 0.03%}
