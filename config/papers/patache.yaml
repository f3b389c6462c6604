# Patache, Chile: thirteen years of damage and healing at one station.
# Chapter 5 of Illien 2023 (doi:10.25932/publishup-59936).
#
# NOT RUN on the real records. It needs no file from you, and downloads roughly 180 GB.
name: patache
start: 2007-01-01
end: 2019-12-31
days_per_job: 30

# The IPOC network, CX, at GEOFON: doi:10.14470/PK615318.
waveforms:
  archive: data/sds
  inventory: data/stations.xml
  fdsn: GEOFON
  select: ["CX.PATCX.*.HH?"]

correlations:
  self:
    pairs: [auto, cross_component]
    sampling_rate: 50
    band: [3, 6]
    window: 1min
    stack: 1d
    max_lag: 17s
    steps: [{mute: {threshold: 1.6, band: [3.5, 4.5]}}]

measurements:
  # A change of 2 % moves the end of this coda by two periods, which would smear a mean reference.
  daily: {correlation: self, coda: [7s, 16s], max_change: 3%, reference: {window: 60d, step: 30d}}

series:
  # Ours. To use a weather station, write {file: data/temperature.csv, column: temperature, unit: degC, fill: seasonal}.
  air: {weather: open-meteo, variable: temperature, at: CX.PATCX, fill: seasonal, instead_of: the temperature at Iquique airport}

events:
  # Ours. The thesis uses 17 earthquakes that left a drop, among them Tocopilla (2007-11-14) and Iquique
  # (2014-04-01), and does not list them. To use your own list, write {file: data/earthquakes.csv}.
  quakes:
    fdsn: USGS
    min_magnitude: 6.2
    within: {latitude: -20.82, longitude: -70.15, distance: 200km} # of CX.PATCX
    instead_of: the thesis's 17 earthquakes
  measured: {file: "results:earthquakes/healing.csv"}

models:
  # Two thermal corrections. The thesis scales them on the yearly stack and on the months before Tocopilla;
  # here each is fitted to the whole series, beside the damage.
  sinusoid:
    measurement: daily
    terms:
      heat: {type: seasonal}
      damage: &damage {type: relaxation, events: quakes, tau_min: 1d, tau_max: [10d, 30000d]}
    remove: heat
    views: [fit]
  diffusion:
    measurement: daily
    terms:
      heat: {type: thermal, forcing: air, diffusivity: 1.0e-6, depth: [0.1, 5]}
      damage: *damage
    remove: heat
    views: [fit, thermal]
  # What the mean of the two leaves, with one healing time for all earthquakes.
  constant:
    measurement: daily
    subtract: &thermal [{model: sinusoid, terms: heat, weight: 0.5}, {model: diffusion, terms: heat, weight: 0.5}]
    terms: {damage: *damage}
    views: [fit]
  states:
    measurement: daily
    subtract: *thermal
    terms:
      healing: {type: state_variable, events: measured, drops: catalogue, states: 5, tau_min: 1d}
    views: [fit]

earthquakes:
  healing:
    type: healing
    corrected: constant
    events: quakes
    tau_min: 1d
    tau_max: [2d, 30000d]
    duration: 10d
    follow: 1000d
    velocity: 1500 # m/s

analyses:
  corrections:
    type: panel
    series:
      - - {of: sinusoid/heat, label: sinusoid}
        - {of: diffusion/heat, label: diffusion}
      - - {of: daily, label: measured}
        - {of: sinusoid/corrected, label: less the sinusoid}
        - {of: diffusion/corrected, label: less diffusion}
        - {of: constant/observed, label: less their mean}
