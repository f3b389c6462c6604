# Velocity across Italy through the Amatrice, Visso and Norcia earthquakes of 2016.
# Stehly and Delouche 2022, RISE deliverable D2.10, part 1. NOT RUN on the real records.
#
# Waveforms: the broadband verticals of the Italian National Seismic Network (IV, doi:10.13127/SD/X0FXnH7QfY) and
# MedNet (MN, doi:10.13127/SD/fBBBtDtd6q), from INGV. That is over 200 stations and some terabytes: work for a cluster.
# It needs no file from you.
name: italy
start: 2015-01-01
end: 2017-12-31
days_per_job: 5

waveforms:
  archive: data/italy/sds
  fdsn: INGV
  # The report keeps to Italy. MedNet also has stations abroad: list those under `exclude`.
  select: ["IV.*.*.HHZ", "MN.*.*.HHZ"]

correlations:
  vertical:
    pairs: [cross_station]
    components: [ZZ]
    remove_response: true
    sampling_rate: 5
    band: [0.333, 1] # periods of 1 to 3 s
    steps: [envelope]
    # Our choices. No circle of 200 km holds a longer pair.
    window: 2h
    max_distance: 400km
    max_lag: 325s

# From 15 s after the Rayleigh wave, for 120 s. In the report's example, that wave takes 35 s for 75 km.
measurements:
  ninety_days: &stretching
    correlation: vertical
    method: stretching
    coda: [15s, 135s]
    coda_velocity: 2150
    smooth: 90d
    max_change: 0.3% # our choice
  ten_days: {<<: *stretching, smooth: 10d}
  around_norcia: &region {file: "results:analyses/norcia_ten_days.csv", column: dvv, error: dvv_error, unit: fraction, smooth: 10d}
  po_plain: {<<: *region, file: "results:analyses/po_ten_days.csv"}

events:
  sequence: # the limits are our choice
    {fdsn: INGV, start: 2016-08-24, min_magnitude: 3, within: {latitude: 42.8, longitude: 13.1, distance: 100km}}
  mainshocks: # Amatrice, Visso and Norcia; places to a tenth of a degree
    list:
      - &amatrice {time: 2016-08-24T01:36:00, magnitude: 6.1, latitude: 42.7, longitude: 13.2}
      - {time: 2016-10-26T19:18:00, magnitude: 5.7, latitude: 42.9, longitude: 13.1}
      - &largest {time: 2016-10-30T06:40:00, magnitude: 6.5, latitude: 42.8, longitude: 13.1}
  separable: {list: [*amatrice, *largest]} # a stack of ten days cannot tell Visso from Norcia

# Ours. The report reads its drops from the curves; a fit also allows for how much dv/v wanders by itself.
models:
  norcia: &drops
    measurement: around_norcia
    terms:
      drift: {type: trend}
      damage: {type: relaxation, events: separable, tau_min: 100d, tau_max: [150d, 30000d]}
    views: [fit]
  po_plain: {<<: *drops, measurement: po_plain}

# The report draws its regions' centres and does not print them; these are ours.
analyses:
  network: {type: stations} # figure 1
  apennines: # figure 2
    type: stations
    events: sequence
    highlight: [IV.NRCA, IV.ARVD]
    zoom: {latitude: 42.8, longitude: 13.1, radius: 100km}
  example: {type: coda, measurement: ninety_days, show: IV.ARVD-IV.NRCA} # figure 3
  norcia: # figure 4
    type: regions
    measurement: ninety_days
    events: mainshocks
    regions: &norcia
      Norcia: {latitude: 42.8, longitude: 13.1, radius: 50km}
  norcia_ten_days: {type: regions, measurement: ten_days, events: mainshocks, regions: *norcia}
  po_ten_days:
    type: regions
    measurement: ten_days
    events: mainshocks
    regions:
      Po_Plain: &po {latitude: 44.9, longitude: 11.0, radius: 50km}
  regions: # figure 5
    type: regions
    measurement: ninety_days
    events: mainshocks
    regions:
      Po_Plain: *po
      Amatrice: {latitude: 42.6, longitude: 13.3, radius: 50km}
      Sora: {latitude: 41.7, longitude: 13.6, radius: 50km}
      Etna: {latitude: 37.75, longitude: 15.0, radius: 50km}
  seasons: &maps # figure 6
    type: map
    measurement: ninety_days
    events: mainshocks
    dates: [2015-05-15, 2015-08-15, 2015-11-15, 2016-02-15, 2016-05-15, 2016-08-17,
            2016-11-15, 2017-02-15, 2017-05-15, 2017-08-15, 2017-10-01, 2017-11-15]
    relative_to: {start: 2016-01-01, end: 2016-03-31}
    radius: [50km, 200km]
    min_pairs: 30
    limit: 0.06%
  shocks: # figure 7
    <<: *maps
    measurement: ten_days
    dates: [2016-08-17, 2016-08-28, 2016-09-20, 2016-10-21, 2016-11-05, 2016-12-15]
    min_pairs: 200
