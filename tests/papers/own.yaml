plugins: [mine.py]
start: 2020-01-01
end: 2020-04-30
days_per_job: 366

synthetic:
  stations: {A: [0, 0], B: [170, 60]}
  components: Z
  sampling_rate: 20
  record: 20min
  weather: {temperature: [-12, 15]}
  dvv: {wave: {type: sine, swing: 0.5%, period: 1y}}

correlations:
  noise:
    pairs: cross_station
    sampling_rate: 20
    band: [3, 7]
    window: 5min
    max_lag: 9s
    steps: [whiten, {soft_clip: {level: 3}}]
measurements:
  daily: {correlation: noise, coda: [1s, 8s]}
series:
  air: {file: "results:synthetic/weather.csv", column: temperature, unit: degC}
models:
  site: {measurement: daily, terms: {ice: {type: frost, forcing: air}}}
  sites: {measurement: daily, each: station, terms: {ice: {type: frost, forcing: air}}}
analyses:
  scatter: {type: my_statistic, dvv: site/residual, window: 20}
