# The twin of papers/italy: 22 stations at invented places, and 30 minutes of generated noise a day.
extends: ../papers/italy.yaml
name: italy
days_per_job: 366
waveforms: null

synthetic:
  origin: [42.8, 13.1] # Norcia
  stations:
    NRCA: [0, 3000]
    ARVD: [-14000, 77000]
    AP1: [32000, -25000]
    AP2: [-18000, -30000]
    AP3: [30000, 14000]
    AP4: [8000, -44000]
    TU1: [-95000, 55000]
    LA1: [-80000, -60000]
    AD1: [88000, -30000]
    EM1: [-85000, 145000]
    PO1: [-150000, 215000]
    PO2: [-200000, 228000]
    PO3: [-168000, 262000]
    SO1: [20000, -108000]
    SO2: [68000, -112000]
    SO3: [42000, -150000]
    CA1: [118000, -195000]
    CA2: [188000, -255000]
    CL1: [250000, -330000]
    ET1: [135000, -550000]
    ET2: [178000, -542000]
    ET3: [155000, -590000]
  components: Z
  sampling_rate: 2.6
  record: 30min
  medium:
    {sources: 2, back_azimuth: [-100, 260], velocity: 2150, scattered: 70%, decay: 100s, scatterers: 1500,
     peak: 0.5, daily: {strength: 50%, spectrum: 10%}, seasonal: {strength: 50%, spectrum: 3%}}
  local_noise: 0.2
  earthquakes: # the aftershocks are invented
    - {time: 2016-08-24T01:36:00, magnitude: 6.1, place: [10000, -11000], drop: 0.02%}
    - {time: 2016-10-26T19:18:00, magnitude: 5.7, place: [2000, 12000]}
    - {time: 2016-10-30T06:40:00, magnitude: 6.5, place: [1000, 3000], drop: 0.04%}
    - {time: 2016-08-24T03:00:00, magnitude: 5.3, place: [5000, -4000]}
    - {time: 2016-09-03T10:00:00, magnitude: 4.3, place: [9000, 6000]}
    - {time: 2016-10-26T17:00:00, magnitude: 5.4, place: [4000, 8000]}
    - {time: 2016-11-01T08:00:00, magnitude: 4.8, place: [-2000, 21000]}
    - {time: 2016-11-03T01:00:00, magnitude: 4.7, place: [-5000, 26000]}
    - {time: 2017-01-18T10:00:00, magnitude: 5.2, place: [15000, -30000]}
  dvv:
    damage: {type: relaxation, tau_min: 100d, tau_max: 1500d, footprint: {centre: [0, 0], radius: 140km}}
    # The report's other regions: a fall in the Po Plain, a rise around Sora, and swings at Etna.
    po: {type: sine, swing: 0.06%, period: 7y, peak: 2014-10-01, footprint: {centre: [-172000, 235000], radius: 100km}}
    po_drop: {type: step, time: 2016-10-30T06:40:00, size: -0.02%, footprint: {centre: [-172000, 235000], radius: 100km}}
    sora: {type: sine, swing: 0.06%, period: 7y, peak: 2018-04-01, footprint: {centre: [43000, -125000], radius: 50km}}
    etna: {type: sine, swing: 0.05%, period: 280d, footprint: {centre: [155000, -560000], radius: 100km}}
    # Before the earthquakes, the report's dv/v around Norcia wanders between -0.015 and 0.02 %.
    rest: {type: wander, rms: 0.01%, memory: 60d}

correlations:
  vertical: {sampling_rate: 2.6, window: 30min, max_distance: 100km, max_lag: 185s}

events:
  sequence: {file: "results:synthetic/earthquakes.csv", within: null}

analyses:
  apennines: {highlight: [SY.NRCA, SY.ARVD]}
  example: {show: SY.ARVD-SY.NRCA}
  seasons: {min_pairs: 3}
  shocks: {min_pairs: 3}

# Each truth is the mean drop of the region's stations.
truths:
  amatrice_drop: &ours {model: norcia, key: "damage.drop.2016-08-24T01:36:00", truth: 0.0188%, interval: true, unit: "%"}
  norcia_drop: &second {<<: *ours, key: "damage.drop.2016-10-30T06:40:00", truth: 0.0377%}
  po_drop: {<<: *second, model: po_plain, truth: 0.019%}
  # The report compares dv/v before and after. Here that is the mean before, less the mean after.
  amatrice_drop_paper: &paper
    result: analyses/norcia_ten_days.csv
    key: dvv
    rows: {time: [2016-08-09, 2016-08-18]}
    statistic: mean
    baseline: {time: [2016-08-30, 2016-09-08]}
    truth: 0.0188%
    interval: true
    estimator: paper
    unit: "%"
  norcia_drop_paper: &later
    {<<: *paper, rows: {time: [2016-10-11, 2016-10-20]}, baseline: {time: [2016-11-05, 2016-11-14]}, truth: 0.0377%}
  po_drop_paper: {<<: *later, result: analyses/po_ten_days.csv, truth: 0.019%}
  dvv_error: {measurement: ninety_days, absolute: 0.003%}
