# The twin of papers/chaku: generated waveforms and tables, whose truth is the papers' result.
# Scaled down to ten minutes of noise a day at 20 Hz, and some hours around each aftershock.
extends: ../papers/chaku.yaml
name: chaku
days_per_job: 366
waveforms: null

synthetic:
  seed: 1
  stations: {CHK1: [0, 0], CHK2: [100, 0], CHK3: [50, 87]}
  origin: [27.88, 85.91]
  sampling_rate: 20
  step: 10min
  record: 10min
  record_at: 12h # so that it stands for the day's mean
  record_around: [2h, 2h]
  local_noise: 0.3
  medium: {sources: 2, turnover: 0.02%, decay: 5s, peak: 4, daily: {strength: 50%, spectrum: 10%}, seasonal: {strength: 30%, spectrum: 10%}}
  outages: [{start: 2017-01-10, end: 2017-01-24}]
  weather: {rain: 3000, wettest_day: 205, rainy_season: 170d, start: 2015-06-10} # the gauges start four days late
  dvv:
    water:
      type: reservoir
      swing: 8%
      decay: 0.0134
      gate: {half_time: 17d, onsets: [2016-06-17, 2017-06-21, 2018-06-09]}
      transpiration: {rate: 0.1, above: 1280} # 40 m of head at a porosity of 3.2 %; the rate is our choice
      transient: {time: 2015-04-25T06:11:26, increase: 5, tau: 35d}
    damage: {type: relaxation, tau_min: 1h, tau_max: 250d}
    rest: {type: wander, rms: 0.48%, memory: 20d} # the size of the paper's residual; the memory is our choice
  # The main shock's drop is the one that leaves 4 % to heal on 6 June. The aftershocks' dates are made up.
  earthquakes:
    - {time: 2015-04-25T06:11:26, magnitude: 7.8, drop: 25%}
    - {time: 2015-06-13T09:02:04, pgv: 0.0063, drop: 0.67%}
    - {time: 2015-07-02T08:30:36, pgv: 0.0074, drop: 0.87%}
    - {time: 2015-07-25T10:56:16, pgv: 0.0069, drop: 0.65%}
    - {time: 2015-08-23T11:33:02, pgv: 0.0025, drop: 0.25%}
    - {time: 2015-09-18T08:51:01, pgv: 0.0069, drop: 0.65%}
    - {time: 2015-10-14T10:24:01, pgv: 0.0043, drop: 0.63%}
    - {time: 2015-11-19T10:38:15, pgv: 0.0130, drop: 1.33%, record_around: [6h, 1d]}
    - {time: 2015-12-09T10:48:58, pgv: 0.0048, drop: 0.42%}
    - {time: 2015-12-30T11:41:42, pgv: 0.0110, drop: 1.24%, record_around: [6h, 1d]}
    - {time: 2016-01-21T09:50:31, pgv: 0.0033, drop: 0.44%}
    - {time: 2016-02-05T10:53:04, pgv: 0.0120, drop: 1.22%, record_around: [6h, 1d]}
    - {time: 2016-02-24T11:15:19, pgv: 0.0046, drop: 0.32%}
    - {time: 2016-03-19T11:23:19, pgv: 0.0100, drop: 1.22%, record_around: [6h, 1d]}
    - {time: 2016-04-09T11:02:05, pgv: 0.0039, drop: 0.72%}
    - {time: 2016-05-22T09:14:47, pgv: 0.0075, drop: 0.88%}
    - {time: 2016-11-27T11:34:09, pgv: 0.0029, drop: 0.25%}
    - {time: 2017-03-07T10:13:46, pgv: 0.0052, drop: 0.68%}
    - {time: 2017-12-08T08:56:05, pgv: 0.0049, drop: 0.36%}
  # Of the 82 aftershocks that the paper picks, only those 18 leave a drop.
  weak_earthquakes: {count: 64, start: 2015-06-10, end: 2016-12-31, pgv: [0.0002, 0.002], record_around: [70min, 1h]}

correlations:
  hf: &small {sampling_rate: 20, window: 10min}
  # The two lower bands share one correlation.
  mf: null
  lf: {<<: *small, sampling_rate: 10, band: [1, 4], components: [EZ]}
  fast: {<<: *small, around: {before: 6h, after: 1d}}

measurements:
  daily_2-4Hz: {correlation: lf, band: [2, 4]}
  daily_1-2Hz: {band: [1, 2]}
  one_pair: &one {select: SY.CHK1}
  one_pair_2015: *one
  one_pair_2016: *one

series:
  # Six gauges that all catch the generated rain.
  rain:
    file: results:synthetic/weather.csv
    column: rain
    unit: mm
    combine: thiessen
    gauges:
      - {x: 0, y: 0}
      - {x: -3100, y: 1400}
      - {x: 2600, y: 2900}
      - {x: 3400, y: -1800}
      - {x: -900, y: -3600}
      - {x: -1200, y: 4200}
  soil_moisture: {file: "results:synthetic/weather.csv", column: soil_moisture, unit: percent}
  stage: {file: "results:synthetic/weather.csv", column: stage, unit: m}

earthquakes:
  shaking: {min_stations: 2, resolution: 30s, coincidence: 1min}

truths:
  tau_max: &ours {model: transient, key: damage.tau_max, interval: true}
  tau_hydro: {<<: *ours, key: water.transient.tau}
  gate_half_time: {<<: *ours, key: water.gate.half_time}
  decay: {<<: *ours, key: water.decay}
  # The papers' ranges are those in which the misfit stays within 5 % of its minimum. The decay has none.
  tau_max_paper: # from the stacked misfits of the aftershocks and of the long series
    {result: earthquakes/recovery.json, key: combined_tau_max, bounds: [kept_low, kept_high], setting: dvv.damage.tau_max, interval: true, estimator: paper}
  tau_hydro_paper: &paper {model: transient, key: water.transient.tau, profile: true, interval: true, estimator: paper}
  gate_half_time_paper: {<<: *paper, model: gated, key: water.gate.half_time}
  decay_paper: {<<: *paper, model: gated, key: water.decay, profile: null}
  drops_found: # the share of the 18
    &share {result: earthquakes/drops.csv, key: significant, rows: {pgv: [0.0023, 1]}, statistic: mean, truth: 1, between: [0.8, 1]}
  false_drops: {<<: *share, rows: {pgv: [0, 0.0023]}, truth: 0, between: [0, 0.05]} # the share of the other 64
  dvv_error: {measurement: daily, absolute: 0.1%}
