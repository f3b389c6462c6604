# The twin of papers/tcdp: three sensors and 20 minutes of generated noise a day, and 12 searches for 150.
extends: ../papers/tcdp.yaml
name: tcdp
days_per_job: 366
waveforms: null

synthetic:
  stations: {BH1: [0, 0], BH2: [0, 0], BH3: [0, 0]} # one borehole
  origin: [24.2, 120.7]
  sampling_rate: 20
  record: 20min
  # In the correlations of a diffuse field, a lag is a lapse time. With one source, that holds only for the
  # direct wave against a coda. One coda against another brings later lapse times, so the coda is kept weak.
  medium:
    sources: 1
    back_azimuth: [225, 225]
    scattered: 5%
    decay: 8s
    peak: 2
    daily: {strength: 30%, spectrum: 5%}
    seasonal: {strength: 40%, spectrum: 10%, period: 7d} # the working week
  local_noise: 0.3
  outages:
    - {start: 2008-09-14, end: 2008-09-30}
    - {start: 2009-08-09, end: 2009-08-27}
  weather:
    {rain: 2000, wettest_day: 205, rainy_season: 220d, rain_cycle: {period: 65d}, temperature: [16, 29], hourly: {pressure_lead: 25h}}
  dvv:
    water:
      type: reservoir
      decay: 0.025
      swing: 0.25%
      rest_depth: 100 # our choice: above the depth at which the kernels cross, as the paper finds
      kernel: {diffusivity: 300000, sensor_depth: 1100, free_surface: false, lapse_time: 8s}
    rest: {type: wander, rms: 0.013%, memory: 10d} # the size of the paper's errors

correlations:
  hf: {sampling_rate: 12.5, window: 10min}
  high: {window: 10min, components: [ZZ, NN, EE]}
  raw: {sampling_rate: 12.5, window: 10min}

series:
  rain: &weather {file: "results:synthetic/weather.csv"}
  air: *weather
  pressure: *weather
  hourly_rain: *weather
  hourly_air: *weather
  hourly_pressure: *weather

# The generated water table stays at its depth. In the models, a high porosity keeps it from moving.
models:
  only_4s: &fewer {search: {repeats: 12}, terms: {water: {porosity: 100%}}}
  only_8s: *fewer
  only_12s: *fewer
  joint: *fewer
  joint_low: *fewer
  joint_high: *fewer
  # The converse of the paper's fit: with the water table known, the lapse times give the diffusivity.
  known_depth:
    measurement: [early, middle, late]
    terms:
      water:
        type: reservoir
        forcing: rain
        rest_depth: 100
        porosity: 100%
        kernel: {diffusivity: [50000, 2000000], sensor_depth: 1100, free_surface: false}

truths:
  decay: &ours {model: joint, key: water.decay, interval: true}
  water_table: {<<: *ours, key: water.rest_depth}
  diffusivity: {<<: *ours, model: known_depth, key: water.kernel.diffusivity}
  # The paper's ranges are the spread of its searches.
  decay_paper: &paper
    {result: models/joint.json, key: searches.parameters.water.decay, setting: dvv.water.decay, interval: true, estimator: paper}
  water_table_paper: {<<: *paper, key: searches.parameters.water.rest_depth, setting: dvv.water.rest_depth}
  period:
    result: analyses/dvv_periods.csv
    key: peak_period_highpassed
    rows: {series: dv/v at 8 s}
    statistic: mean
    setting: weather.rain_cycle.period
    between: [50d, 80d]
    unit: d
  pressure_lead:
    {result: analyses/storms.csv, key: lag, rows: {against: Pressure, best: 1}, setting: weather.hourly.pressure_lead, between: [20h, 30h], unit: d}
  growth_with_lapse: # the standard deviation of dv/v at 12 s over that at 4 s
    {result: analyses/lapse_times.csv, key: amplitude_ratio, rows: {series: 12 s}, truth: 1.3, absolute: 0.15}
  # The paper's own errors are 0.012 to 0.013 % (its section 2.2). The twin may be as noisy as that.
  stretching_error: {measurement: middle, absolute: 0.013%}
  doublet_error: {measurement: doublet, absolute: 0.013%}
