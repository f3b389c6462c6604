# An aquifer, the weight of rain and an earthquake swarm at one station in the Pollino range, southern Italy.
# Barajas et al. 2021, doi:10.1029/2021GC009742. NOT RUN on the real records.
#
# Waveforms: IV.MMN of the Italian National Seismic Network, from INGV, doi:10.13127/SD/X0FXnH7QfY. The paper
# calls it MMNO, which is the code of the GNSS station there.
# It needs no file from you, and downloads roughly 140 GB.
name: pollino
start: 2010-01-01 # the paper says ten years, and gives no dates
end: 2019-12-31
days_per_job: 60

waveforms:
  archive: data/pollino/sds
  fdsn: INGV
  select: ["IV.MMN.*.HH?"] # the paper does not name the channels

correlations:
  self:
    pairs: [auto, cross_component]
    band: [0.5, 1]
    window: 30min
    overlap: 50%
    # Our choices. The paper names no normalisation; without any, earthquakes would swamp the swarm's days.
    sampling_rate: 5
    max_lag: 60s
    steps: [clip]

measurements:
  monthly: {correlation: self, method: mwcs, coda: [10s, 50s], smooth: 30d, max_change: 1%}
  # The paper averages dv/v over 30 days once more, and fits that. The two means act about like one of 42 days.
  twice: {file: "results:analyses/second_mean.csv", column: value, error: error, unit: fraction, smooth: 42d}

series:
  # Ours. The paper averages three gauges of the Centro Funzionale Multirischi of Calabria, http://www.cfd.calabria.it/.
  # To use them, write {file: data/rain.csv, unit: mm, gauges: [{column: 2}, {column: 3}, {column: 4}], fill: seasonal}.
  rain: {weather: open-meteo, variable: rain, at: IV.MMN, fill: seasonal, instead_of: the paper's three rain gauges}
  # Ours: daily positions from the Nevada Geodetic Laboratory (Blewitt et al. 2018, doi:10.1029/2018EO104623). The
  # paper processed the RINEX files of the RING network, doi:10.13127/RING, itself. To use such a table, write
  # {file: data/gnss.csv, unit: mm, where: {station: MMNO}}.
  # That laboratory's VIGG lies 50 km away, and its CAVI in California. We take its VIG1 (39.99 N, 16.12 E) and CASV
  # (39.81 N, 16.20 E), which lie beside the aquifer. The paper prints no coordinates to confirm this.
  MMNO:
    url: https://geodesy.unr.edu/gps_timeseries/IGS20/tenv3/IGS20/MMNO.tenv3
    instead_of: the paper's own GNSS solution
  VIGG:
    url: https://geodesy.unr.edu/gps_timeseries/IGS20/tenv3/IGS20/VIG1.tenv3
    instead_of: the paper's own GNSS solution; we take VIG1 to be its VIGG
  CAVI:
    url: https://geodesy.unr.edu/gps_timeseries/IGS20/tenv3/IGS20/CASV.tenv3
    instead_of: the paper's own GNSS solution; we take CASV to be its CAVI
  SALB:
    url: https://geodesy.unr.edu/gps_timeseries/IGS20/tenv3/IGS20/SALB.tenv3
    instead_of: the paper's own GNSS solution

events:
  swarm: &swarm_events {fdsn: INGV, within: {latitude: 39.87, longitude: 15.97, distance: 15km}} # of MMNO
  largest: {<<: *swarm_events, min_magnitude: 4.2}
  mainshock: {list: [{time: 2012-10-25T23:05:00, magnitude: 5.0}]}

models:
  linear:
    measurement: twice
    weighted: false
    terms:
      water: {type: reservoir, forcing: rain}
  torricelli:
    measurement: twice
    weighted: false
    terms:
      water: {type: reservoir, forcing: rain, drainage: torricelli}
  # Ours. The reservoir alone takes up part of the load and of the damage, so this fits all three at once.
  joint:
    measurement: monthly
    terms:
      water: {type: reservoir, forcing: rain}
      load: {type: regressor, forcing: rain, smooth: 180d}
      damage: {type: relaxation, events: largest, tau_min: 100d, tau_max: [150d, 5000d]}
comparisons:
  drainage: {models: [linear, torricelli]}

analyses:
  second_mean: {type: panel, series: [{of: monthly, smooth: 30d, label: dv/v}]}
  overview: # figure 2
    type: panel
    events: mainshock
    series:
      - {of: monthly, smooth: 30d, label: dv/v}
      - {of: rain, smooth: 30d, label: Rain (30 d mean)}
      - {of: swarm/moment, label: Moment}
  excess: # figure 3
    type: panel
    events: mainshock
    shade: &swarm {start: 2012-01-01, end: 2013-12-31}
    series:
      - [{of: linear/observed, label: measured}, {of: linear/fitted, label: linear reservoir}]
      - {of: linear/residual, smooth: 30d, label: measured less model (30 d mean)}
  strain: # figures 4 and 5
    type: gnss
    events: mainshock
    series: {of: monthly, label: dv/v}
    stations: [MMNO, VIGG, CAVI, SALB]
    smooth: 30d # of the displacements, and the second mean of dv/v
    detrend: false # the paper takes differences between stations instead
  loading: # figure 6
    type: panel
    events: mainshock
    shade: *swarm
    series:
      - &residual {of: linear/residual, smooth: 180d, label: measured less model (180 d mean)}
      - &rain {of: rain, smooth: 180d, label: Rain (180 d mean)}
      - - &down {of: MMNO/up, smooth: 180d, highpass: 2y, invert: true, label: MMNO down}
        - {<<: *down, of: CAVI/up, label: CAVI down}
  in_phase: {type: lag, series: *residual, against: [*rain, *down], max_lag: 120d, highpass: 1y}
