# A synthetic lean study with a mean reference, and the analyses of depth, place and choices.
start: 2020-01-01
end: 2020-01-06
days_per_job: 366
lean: true

synthetic:
  stations: {A: [0, 0], B: [900, 500], C: [-300, 800], D: [700, -600]}
  components: Z
  sampling_rate: 4
  record: 16min
  medium: {sources: 1, decay: 15s}
  local_noise: 0.1
  dvv: {wave: {type: sine, swing: 1%, period: 6d}}

correlations:
  between: {pairs: cross_station, sampling_rate: 4, band: [0.5, 1.5], window: 4min, max_lag: 20s}

measurements:
  daily: {correlation: between, coda: [2s, 18s], max_change: 2%}
  spectral: {correlation: between, method: wavelet, coda: [2s, 18s], max_change: 2%}

analyses:
  settings: {type: choices, measurement: daily, max_pairs: 1}
  section: {type: depth, measurements: spectral, layers: {vs: [1000, 2000], interfaces: [400m]}}
  where: {type: place, measurement: daily, velocity: 2000, mean_free_path: 2km, cell: 500m, dates: [2020-01-02]}
