# A synthetic record that is long enough for two finished parts, and a monitor that sees a drop.
start: 2020-03-01
end: 2020-07-14
days_per_job: 366

synthetic:
  stations: {A: [0, 0], B: [900, 500]}
  components: Z
  sampling_rate: 4
  record: 16min
  medium: {sources: 1, decay: 15s}
  local_noise: 0.1
  dvv: {drop: {type: step, time: 2020-07-01, size: -1%}}

correlations:
  between: {pairs: cross_station, sampling_rate: 4, band: [0.5, 1.5], window: 4min, max_lag: 15s}

measurements:
  daily: &daily {correlation: between, coda: [2s, 14s], max_change: 2%, reference: {start: 2020-03-01, end: 2020-03-31}}
  bare: {<<: *daily, keep_pairs: false}

monitors:
  slope: {measurement: daily, start: 2020-06-01, false_alarm_every: 1y}
