# The twin of papers/greece: 7 stations at invented places, and 80 minutes of generated noise a day.
extends: ../papers/greece.yaml
name: greece
days_per_job: 366
waveforms: null

synthetic:
  origin: [38.4, 21.9]
  stations:
    MALA: [0, 0]
    AGRP: [-70000, 20000]
    LRSO: [40000, 140000]
    ITM: [5000, -135000]
    N1: [-90000, 150000]
    E1: [165000, -30000]
    E2: [150000, 90000]
  components: Z
  sampling_rate: 2.6
  record: 80min
  medium: {sources: 1, scattered: 60%, decay: 50s, peak: 0.5, daily: {strength: 50%, spectrum: 10%}, seasonal: {strength: 50%, spectrum: 3%}}
  local_noise: 0.1
  weather: {rain: 900, wettest_day: 345, rainy_season: 200d, temperature: [7, 29], warmest_day: 203}
  dvv:
    # The report concludes that stored water lowers the velocity at CL.MALA, and the twin follows that. So its
    # ground is fastest in summer. The report has it fastest in January, which that model cannot give.
    water: {type: reservoir, decay: 0.02, swing: 0.055%, footprint: {centre: [0, 0], radius: 80km}}
    # Two and four months after the warmest day.
    south: {type: sine, swing: 0.04%, peak: 2015-09-21, footprint: {centre: [5000, -135000], radius: 50km}}
    north: {type: sine, swing: 0.04%, peak: 2015-11-21, footprint: {centre: [40000, 140000], radius: 50km}}
    # Elsewhere, nothing that repeats each year.
    east: {type: sine, swing: 0.03%, period: 4y, footprint: {centre: [165000, 30000], radius: 70km}}
    west: {type: sine, swing: 0.02%, period: 290d, footprint: {centre: [-90000, 150000], radius: 50km}}
    # This size gives about the report's year-to-year correlations at CL.MALA, 0.6 to over 0.8.
    rest: {type: wander, rms: 0.006%, memory: 45d}

correlations:
  auto: {sampling_rate: 2.6, window: 40min}

measurements:
  mala: {select: SY.MALA}

series:
  rain: {file: "results:synthetic/weather.csv", column: rain, unit: mm}
  air: {file: "results:synthetic/weather.csv", column: temperature, unit: degC}

analyses:
  network: {highlight: [SY.MALA, SY.AGRP, SY.LRSO, SY.ITM]}
  examples: {show: [SY.AGRP, SY.MALA]}
  seasons: {show: SY.MALA}
  phases:
    series:
      - - {of: sixty_days/SY.LRSO, label: SY.LRSO}
        - {of: sixty_days/SY.MALA, label: SY.MALA}
        - {of: sixty_days/SY.ITM, label: SY.ITM}
      - [{of: rain, label: Rain}, {of: air, label: Temperature}]

# The stations' cycles also hold 4 to 6 % of the reservoir's, and the 60-day stack takes 4 % of their size.
truths:
  amplitude: &cycle {result: analyses/seasons.csv, key: amplitude, rows: {series: SY.ITM}, truth: 0.0196%, interval: true, unit: "%"}
  # The warmest day is the 203rd, so these are lags of two and four months.
  peak_day_itm: &peak {<<: *cycle, key: peak_day, truth: 260.7, unit: d}
  peak_day_lrso: {<<: *peak, rows: {series: SY.LRSO}, truth: 322.8}
  decay: &decay {model: reservoir, key: water.decay, interval: true}
  decay_paper: {<<: *decay, profile: true, estimator: paper}
  water_slows: {model: reservoir, key: water.sensitivity, between: [-1, 0]}
  repeats_at_mala: {result: analyses/seasons.csv, key: seasonality, rows: {series: SY.MALA}, between: [0.6, 1]}
  no_season_at_e1: {result: analyses/seasons.csv, key: seasonality, rows: {series: SY.E1}, between: [-1, 0.5]}
