# Twenty years of L. Ermert's dv/v at G.UNM in Mexico City, with the Puebla earthquake of 2017.
#
# data/mexico-city/unm.csv  github.com/AmbientNoiseToolS/dvv_models at f2e335be: the authors' arrays, written as the
#                           columns date, dvv and dvv_sigma (fractions)
name: mexico-city

measurements:
  published: {file: data/mexico-city/unm.csv, column: dvv, unit: fraction, error: dvv_sigma}

events:
  puebla: {list: [{time: "2017-09-19T18:14:40", magnitude: 7.1}]}

models:
  healing:
    measurement: published
    weighted: false
    terms:
      line: {type: trend}
      cycle: {type: seasonal}
      damage: {type: relaxation, events: puebla, tau_min: 1d}
