# Chaku, Nepal: groundwater, and healing after the Gorkha earthquake.
# Illien et al. 2021 (doi:10.1029/2021AV000398) and 2022 (doi:10.1029/2021JB023402), which are chapters 2
# and 3 of Illien 2023 (doi:10.25932/publishup-59936). Figure numbers are the thesis's.
#
# NOT RUN on the real records. It needs no file from you, and downloads roughly 50 GB if they are at 100 Hz.
name: chaku
start: 2015-06-06
end: 2018-10-23
days_per_job: 10

# Network XN at GEOFON, doi:10.14470/KA7560056170. Three stations stood on the Chaku terrace, and the papers
# name only NEP10. Add the other two from the network's station list, to stack nine matrices as they do.
waveforms:
  archive: data/sds
  inventory: data/stations.xml
  fdsn: GEOFON
  select: [XN.NEP10]

correlations:
  hf: &recipe
    pairs: cross_component
    sampling_rate: 50
    band: [4, 8]
    window: 1h
    stack: 1d
    max_lag: 6s
    steps: [whiten, onebit]
  mf: {<<: *recipe, band: [2, 4], max_lag: 10s}
  lf: {<<: *recipe, band: [1, 2], max_lag: 20s}
  fast: {<<: *recipe, window: 10min, stack: 10min, around: {events: felt, before: 12h, after: 100h}}

# Each coda starts after four of its band's longest periods, and lasts twelve.
measurements:
  daily: &daily {correlation: hf, coda: [1s, 4s], max_change: 10%, reference: {window: 30d, step: 15d}}
  daily_2-4Hz: {<<: *daily, correlation: mf, coda: [2s, 8s]}
  daily_1-2Hz: {<<: *daily, correlation: lf, coda: [4s, 16s]}
  fast: {<<: *daily, correlation: fast}
  # One pair against three kinds of reference (3.13).
  one_pair: &one {<<: *daily, select: XN.NEP10, components: [EZ], max_change: 15%}
  one_pair_2015: {<<: *one, reference: {start: 2015-06-06, end: 2015-07-05}}
  one_pair_2016: {<<: *one, reference: {start: 2016-01-01, end: 2016-01-31}}

# Ours: models stand in for the observatory's tables, for which we know no direct address. In these mountains a
# reanalysis may be far from the gauges, so put the originals in if you can. Replace an entry by one such as
#   rain: {file: data/rain.csv, column: rain, unit: mm, fill: seasonal}
series:
  # The original: doi:10.5880/GFZ.4.6.2021.002. The papers weight six gauges by their Thiessen polygons: to do
  # so, list them under `gauges` with their coordinates, and add `combine: thiessen`.
  rain: {weather: open-meteo, variable: rain, at: XN.NEP10, fill: seasonal, instead_of: the papers' six rain gauges}
  # The originals: doi:10.5880/GFZ.4.6.2021.003.
  soil_moisture: {weather: open-meteo, variable: soil_moisture, at: XN.NEP10, instead_of: the papers' soil probes}
  stage: {weather: open-meteo, variable: discharge, at: XN.NEP10, instead_of: the stage of the Kahule Khola}

events:
  felt: {file: "results:earthquakes/shaking.csv"}
  aftershocks: {file: "results:earthquakes/drops.csv"}
  gorkha: {list: &gorkha [{time: 2015-04-25T06:11:26, magnitude: 7.8}]}
  sequence: {file: "results:earthquakes/drops.csv", list: *gorkha}

earthquakes:
  # The paper confirms each peak at a station 3 km away. With more stations, set min_stations to 2.
  shaking: {type: shaking, threshold: 1.0e-4, min_stations: 1}
  drops: {type: drops, measurement: fast, events: felt, before: 12h, after: 1h}
  recovery:
    type: recovery
    measurement: fast
    events: felt
    largest: 4
    duration: 1d
    averages: [30min]
    model: relaxation

models:
  # Chapter 2: models A and B, calibrated once the damage had faded.
  ungated:
    measurement: daily
    fit: &calibration {start: 2016-04-01}
    terms:
      water: {type: reservoir, forcing: rain, initial_level: 1, porosity: 3.2%, kernel: {diffusivity: 1.0e+5}}
    variants:
      diffusivity: {parameters: water.kernel.diffusivity, values: [1.0e+4, 1.0e+5, 1.0e+6]}
    views: [variants]
  gated:
    measurement: daily
    fit: *calibration
    terms:
      water:
        <<: &water
          type: reservoir
          forcing: rain
          gate: {half_time: [1d, 100d], onsets: [2016-06-17, 2017-06-21, 2018-06-09]}
          transpiration: {root_depth: 10}
        initial_level: 1 # the calibration starts too late to tell it
    variants:
      half_time: {parameters: water.gate.half_time, values: [2d, 10d, 17d, 40d, 100d]}
    profiles: [water.gate.half_time]

  # Chapter 3: the damage alone, with the monsoon left in the residual.
  exponential:
    measurement: daily
    terms:
      main: {type: exponential, events: gorkha, tau: [10d, 5000d]}
      aftershocks: {type: exponential, events: aftershocks, drops: catalogue, tau: 3.03d, permanent: false}
    variants:
      main: {parameters: main.tau, values: [80d, 198d, 1208d], close_up: &winter {start: 2015-11-01, end: 2016-06-01}}
      aftershocks: {parameters: aftershocks.tau, values: [1.18d, 3.03d], close_up: *winter}
    views: [variants, profiles]
  relaxation:
    measurement: daily
    terms:
      main: {type: relaxation, events: gorkha, tau_min: 1h, tau_max: [10d, 5000d]}
      aftershocks: {type: relaxation, events: aftershocks, drops: catalogue, tau_min: 1h, tau_max: 155d}
    variants:
      tau_max: {parameters: [main.tau_max, aftershocks.tau_max], values: &three [155d, 250d, 846d], close_up: *winter}
    views: [variants, relaxation]

  # Damage and groundwater together. The paper fits one after the other; here they are fitted jointly.
  transient:
    measurement: daily
    terms:
      water: {<<: *water, transient: &faster {time: 2015-04-25T06:11:26, increase: [0.1, 100], tau: [5d, 300d]}}
      damage: &damage {type: relaxation, events: sequence, drops: catalogue, tau_min: 1h, tau_max: [50d, 2000d]}
    variants: &variants
      tau_max: {parameters: damage.tau_max, values: *three, close_up: {end: 2015-12-31}}
    profiles: [damage.tau_max, water.transient.tau, [water.transient.tau, damage.tau_max]]
  steady:
    measurement: daily
    terms: {water: *water, damage: *damage}
    variants: *variants
    views: [variants]
  linear:
    measurement: daily
    terms:
      water: {<<: *water, transient: {<<: *faster, shape: linear}}
      damage: *damage
    variants: *variants
    views: [variants]

comparisons:
  recharge: {models: [ungated, gated]}
  drainage: {models: [steady, transient, linear]}

analyses:
  observations:
    type: panel
    series: [[{of: daily, smooth: 3d, label: dv/v}, {of: soil_moisture, label: soil moisture}], &rain_and_stream [rain, {of: stage, label: stream}]]
  years: {type: seasonality, series: daily}
  bands: {type: comparison, series: [{of: daily, label: 4-8 Hz}, {of: daily_2-4Hz, label: 2-4 Hz}, {of: daily_1-2Hz, label: 1-2 Hz}]}
  river:
    type: panel
    series: [*rain_and_stream, {of: transient/water.drainage_factor, label: relative drainage}]
    period: {start: 2015-04-01, end: 2016-12-31}
    events: gorkha
