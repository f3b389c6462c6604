# The examples of config/README.md, in the order of its sections. A blank line separates them.

name: hillside
start: 2015-01-01
end: 2016-12-31
days_per_job: 30
lean: false
plugins: []

waveforms:
  archive: sds
  inventory: stations.xml
  select: ["XN.NEP*.*.HH?"]

correlations:
  hf:
    pairs: [cross_component]
    sampling_rate: 25
    band: [4, 8]
    window: 10min
    max_lag: 20s
    steps: [{reject: {factor: 3}}, whiten, onebit]

measurements:
  daily: {correlation: hf, coda: [1s, 4s], max_change: 10%, reference: {window: 30d, step: 15d}}
  doublet: {correlation: hf, method: mwcs, coda: [1s, 4s], reference: {start: 2016-01-01, end: 2016-01-31}}
  published: {file: published.csv, column: dvv, unit: percent}

series:
  rain: {file: weather.csv, column: rain, unit: mm, fill: seasonal}

events:
  quakes: {file: catalogue.csv, min_magnitude: 6, within: {latitude: 27.9, longitude: 85.9, distance: 150km}}
  mainshock: {list: [{time: 2015-04-25T06:11:26, magnitude: 7.8}]}

models:
  rain_only:
    measurement: daily
    terms:
      water: {type: reservoir, forcing: rain}
  with_damage:
    measurement: daily
    terms:
      water: {type: reservoir, forcing: rain, decay: [0.001, 0.2]}
      damage: {type: relaxation, events: quakes, tau_min: 1h, tau_max: [10d, 5000d]}
    remove: water
  seasons:
    measurement: doublet
    fit: {end: 2016-06-30}
    terms:
      year: {type: seasonal}

comparisons:
  damage: {models: [rain_only, with_damage]}

monitors:
  slope: {measurement: doublet, model: seasons, start: 2016-07-01, false_alarm_every: 2y, direction: drop}

analyses:
  methods: {type: comparison, series: [daily, doublet]}
  delay: {type: lag, series: daily, against: rain, max_lag: 100d}
  sources: {type: noise, correlation: hf, measurement: daily}

earthquakes:
  shaking: {type: shaking, events: quakes}
  drops: {type: drops, corrected: with_damage, events: quakes}

site:
  start: 2016-10-22
  end: 2016-10-22
  beamforming: {band: [4, 6]}
  focal_spot: {frequencies: [1, 1.5, 2, 2.5]}
  inversions:
    main: {vs: [500, 4000], max_depth: 1km}

imports:
  old: {folder: msnoise/STACKS/01/001_DAYS, format: msnoise, sampling_rate: 20, band: [0.1, 1], max_lag: 120s}

exports:
  for_tomography: {correlation: hf, content: mean}

figures:
  width: 89mm
  font_size: 7
  labels: {daily: Daily stacks}

synthetic:
  random_stations: {count: 6, extent: 1km}
  record: 20min
  earthquakes: [{time: 2015-04-25T06:11:26, drop: 2%}]
  dvv:
    water: {type: reservoir, swing: 3%, decay: 0.02}
    damage: {type: relaxation, tau_max: 250d}

truths:
  tau_max: {model: with_damage, key: damage.tau_max, relative: 25%}
  dvv_error: {measurement: daily, absolute: 0.1%}
