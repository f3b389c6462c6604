# The PESO array at Patache, Chile: a drop in velocity, minute by minute, and the ground beneath it.
# Chapter 4 of Illien 2023 (doi:10.25932/publishup-59936).
#
# NOT RUN on the real records, which are not public.
#
# To supply:
#   data/waveforms     The 15 geophones around CX.PATCX, of which nine stood for two weeks. The thesis names no
#                      network code or repository for them, so ask its authors at GFZ Potsdam. Add CX.PATCX, which
#                      is at GEOFON: doi:10.14470/PK615318.
#   data/stations.xml  Their StationXML, with coordinates and responses.
name: peso
start: 2018-10-22
end: 2018-11-05

waveforms:
  archive: data/waveforms
  inventory: data/stations.xml

correlations:
  # The ten lasting stations give 465 pairs.
  network: &recipe
    pairs: [auto, cross_component, cross_station]
    rotate: ZRT
    sampling_rate: 50
    band: [3, 6]
    window: 1min
    stack: 10min
    max_lag: 17s
    steps: [&mute {mute: {threshold: 1.6, band: [3.5, 4.5]}}]
  # Each station's six self-correlations, unstacked.
  minute: {<<: *recipe, pairs: [auto, cross_component], rotate: ZNE, stack: 1min}

measurements:
  network: &stretch {correlation: network, coda: [7s, 16s], max_change: 1%, reference: mean, min_coherence: 10%}
  one_pair: {<<: *stretch, select: CX.PATCX, pairs: auto, components: [ZZ]}
  minute: {<<: *stretch, correlation: minute}

events:
  # The Mw 6.2 earthquake of 2018-11-01, timed by its shaking of about 1 cm/s.
  quake: {file: "results:earthquakes/shaking.csv", min_pgv: 0.003}

# Ours. The thesis reads the drop from the curve; a fit also allows for how much dv/v wanders by itself.
models:
  healing:
    measurement: network
    terms:
      damage: {type: relaxation, events: quake, tau_min: 1min, tau_max: [1d, 30000d]}
    views: [fit]

earthquakes:
  shaking: {type: shaking, threshold: 1.0e-3, resolution: 1s}
  drop: {type: drops, measurement: network, events: quake}
  recovery: {type: recovery, measurement: minute, events: quake, duration: 4d, tau_min: 1min, averages: [10min, 30min]}
  # Every pair counts here: once you know their codes, `select` the ten lasting stations in `minute`.
  scatter: &scatter {type: ergodicity, measurement: minute, end: 2018-11-01, precision: 0.05%}
  scatter_inner: {<<: *scatter, ring: [0m, 450m]}
  scatter_outer: {<<: *scatter, ring: [450m, 2km]}

site:
  start: 2018-10-22 # the day on which all 16 stations stood
  end: 2018-10-22
  remove_response: true
  beamforming: {band: [4, 6], window: 10s, overlap: 50%}
  focal_spot:
    frequencies: [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75]
    bandwidth: 0.5
    window: 1h
    steps: [*mute]
  inversions:
    main: &priors
      vs: [500, 4000]
      max_depth: 1km
      layers: [1, 12]
      vp_vs: [1.5, 2.2]
      noise: [0.1, 100]
      chains: 50
      iterations: 772608
    with_beam: {<<: *priors, add_beam: true}
