# Rain and velocity at the borehole array of the Taiwan Chelungpu-fault Drilling Project (TCDP).
# Hillers, Campillo and Ma 2014, doi:10.1016/j.epsl.2014.01.040. NOT RUN on the real records.
#
# To supply:
#   data/tcdp/waveforms    The six 3-component 4.5 Hz sensors at 946-1274 m. The paper names no network code,
#                          data centre or DOI: ask its authors (National Central University, Taiwan). Give each
#                          sensor a station code of its own, so that the 15 pairs count as pairs of stations.
#   data/tcdp/weather.csv  Hourly time, rain (mm), temperature (°C) and pressure (hPa) of the weather station
#                          about 10 km west of the borehole. The paper does not name it; Taiwan's Central
#                          Weather Administration runs the national network. Start a year early.
name: tcdp
start: 2008-01-01
end: 2009-12-31
days_per_job: 10

waveforms:
  archive: data/tcdp/waveforms

correlations:
  hf: &recipe
    pairs: [cross_station] # 15 pairs of sensors, each with 9 components
    band: [1, 4]
    # Our choices: the paper says only that it suppresses transients.
    sampling_rate: 20
    window: 1h
    max_lag: 20s
    steps: [reject, whiten, clip]
  # The paper's checks: a higher band, and the noise as it is, without whitening.
  high: {<<: *recipe, band: [2, 8]}
  raw: {<<: *recipe, pairs: [cross_component], steps: [reject]}

# Windows of 4 s around lapse times of 4, 8 and 12 s, against the mean of both years.
measurements:
  early: &stretching {correlation: hf, method: stretching, coda: [2s, 6s], smooth: 3d, max_change: 1%}
  middle: &middle {<<: *stretching, coda: [6s, 10s]}
  late: {<<: *stretching, coda: [10s, 14s]}
  # The paper's checks, here on the middle window: other stacks, and the doublet method.
  one_day: {<<: *middle, smooth: 0s}
  seven_days: {<<: *middle, smooth: 7d}
  doublet: {<<: *middle, method: mwcs, correct_clock: false, prestretch: false}
  middle_2-8Hz: {<<: *middle, correlation: high}
  one_day_early: {<<: *stretching, smooth: 0s}
  one_day_late: {<<: *stretching, coda: [10s, 14s], smooth: 0s}

series:
  rain: &rain {file: data/tcdp/weather.csv, column: rain, unit: mm, fill: zero, max_gap: 5d}
  air: &air {file: data/tcdp/weather.csv, column: temperature, unit: degC}
  pressure: &pressure {file: data/tcdp/weather.csv, column: pressure, unit: hPa}
  hourly_rain: {<<: *rain, step: 1h}
  hourly_air: {<<: *air, step: 1h}
  hourly_pressure: {<<: *pressure, step: 1h}

# A water table that drains exponentially, felt through the kernel of an unbounded diffusive medium.
models:
  # One lapse time cannot tell the table's depth from the slowness ratio.
  only_4s: &model
    measurement: early
    weighted: false
    search: {repeats: 150}
    profiles: [water.decay]
    terms:
      water: &water
        type: reservoir
        forcing: rain
        decay: [0.002, 0.2]
        rest_depth: [30, 1100]
        kernel: &kernel {diffusivity: 300000, sensor_depth: 1100, free_surface: false}
  only_8s: {<<: *model, measurement: middle}
  only_12s: {<<: *model, measurement: late}
  # All three together can, for a given diffusivity.
  joint: &joint {<<: *model, measurement: [early, middle, late], profiles: [water.decay, water.rest_depth]}
  joint_low: {<<: *joint, terms: {water: {<<: *water, kernel: {<<: *kernel, diffusivity: 100000}}}}
  joint_high: {<<: *joint, terms: {water: {<<: *water, kernel: {<<: *kernel, diffusivity: 500000}}}}

analyses:
  lapse_times: # figure 2
    type: comparison
    series: [{of: early, label: 4 s}, {of: middle, label: 8 s}, {of: late, label: 12 s}]
  recipes: {type: comparison, series: [middle, one_day, seven_days, doublet]}
  bands: {type: comparison, series: [{of: middle, label: 1-4 Hz}, {of: middle_2-8Hz, label: 2-8 Hz}]}
  # The sources: do they change along with dv/v, and does the working week show in it?
  sources: {type: noise, correlation: raw, measurement: middle, smooth: 3d}
  week:
    type: spectrum
    series: [{of: one_day_early, label: dv/v at 4 s}, {of: one_day, label: dv/v at 8 s}, {of: one_day_late, label: dv/v at 12 s}]
    highpass: 15d
    periods: [4d, 10d]
  storms: # the pressure falls 20 to 30 hours before the rain, and the temperature with it
    type: lag
    series: {of: hourly_rain, label: Rain}
    against: [{of: hourly_pressure, label: Pressure}, {of: hourly_air, label: Temperature}]
    max_lag: 3d
    highpass: 5d
  dvv_periods: &periods # figure 3a-b
    type: spectrum
    series: [{of: early, label: dv/v at 4 s}, {of: middle, label: dv/v at 8 s}, {of: late, label: dv/v at 12 s}]
    normalise: annual
    highpass: 90d
    periods: [20d, 150d]
  weather_periods: # figure 3c-d
    <<: *periods
    series: [{of: rain, label: Rain}, {of: air, label: Temperature}, {of: pressure, label: Pressure}]
  water_table: # figure 4
    type: panel
    series:
      - [{of: only_8s/observed, label: observed at 8 s}, {of: only_8s/fitted, label: model}]
      - [{of: only_8s/water.head, label: Water level}, {of: rain, label: Rain}]
  kernels: {type: kernels, models: [joint_low, joint, joint_high]} # figure 5c-e
  separate_searches: &searches # figure 6
    type: searches
    models: [only_4s, only_8s, only_12s]
    parameters: [water.rest_depth, water.kernel.slowness_ratio, water.decay]
  joint_searches: {<<: *searches, models: [joint_low, joint, joint_high], best: 50%} # figure 7
