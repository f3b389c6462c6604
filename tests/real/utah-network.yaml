# The dv/v of Feng et al. at 25 stations in Utah, with their model and its signs.
# data/utah-network/  github.com/kuanfufeng/Utah_Paper at 749ac0ea: INTERP_*.csv, the stations and the fitted values
name: utah-network
waveforms: {inventory: data/utah-network/stations.csv}

measurements:
  published: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: dv, unit: percent}
series:
  soil: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: SM_EWT, unit: m}
  air: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: temp, unit: degC}
  lake: {file: "data/utah-network/INTERP_{station}.csv", time: date, column: UL, unit: m}

models:
  weather:
    measurement: published
    each: station
    folds: 5
    terms:
      soil: {type: regressor, forcing: soil, sensitivity: [-0.1, 0]}
      heat: {type: regressor, forcing: air, smooth: 6d, lag: [0d, 90d], sensitivity: [0, 0.001]}
      lake: {type: regressor, forcing: lake, smooth: 1y, lag: [-182d, 182d], sensitivity: [-0.01, 0]}
