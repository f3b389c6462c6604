# The dv/v of Feng et al. at 25 stations in Utah, explained as they do: by soil moisture and by lagged temperature.
#
# data/utah-network/  github.com/kuanfufeng/Utah_Paper at 749ac0ea: the tables INTERP_*.csv; the stations'
#                     coordinates as stations.csv; and the authors' fitted values as published.csv
name: utah-network

waveforms: {inventory: data/utah-network/stations.csv}

measurements:
  published: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: dv, unit: percent}

series:
  soil: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: SM_EWT, unit: m}
  air: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: temp, unit: degC}

models:
  weather:
    measurement: published
    each: station
    folds: 5
    terms:
      soil: {type: regressor, forcing: soil}
      heat: {type: regressor, forcing: air, smooth: 6d, lag: [0d, 90d]}
