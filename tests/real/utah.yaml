# The dv/v of Feng et al. at four stations in Utah, explained by rain and temperature.
#
# data/utah/  github.com/kuanfufeng/Utah_dv_Paper at 0079f8e5: UU_CTU.csv, UU_SRU.csv, UU_MPU.csv and UU_PNSU.csv
name: utah

measurements:
  CTU: {file: data/utah/UU_CTU.csv, time: date, column: dvv, unit: percent, error: dv_err}
  SRU: {file: data/utah/UU_SRU.csv, time: date, column: dvv, unit: percent, error: dv_err}
  MPU: {file: data/utah/UU_MPU.csv, time: date, column: dvv, unit: percent, error: dv_err}
  PNSU: {file: data/utah/UU_PNSU.csv, time: date, column: dvv, unit: percent, error: dv_err}

series:
  rain_CTU: {file: data/utah/UU_CTU.csv, time: date, column: ppt_prism, unit: mm}
  air_CTU: {file: data/utah/UU_CTU.csv, time: date, column: temp_prism, unit: degC}
  rain_SRU: {file: data/utah/UU_SRU.csv, time: date, column: ppt_prism, unit: mm}
  air_SRU: {file: data/utah/UU_SRU.csv, time: date, column: temp_prism, unit: degC}
  rain_MPU: {file: data/utah/UU_MPU.csv, time: date, column: ppt_prism, unit: mm}
  air_MPU: {file: data/utah/UU_MPU.csv, time: date, column: temp_prism, unit: degC}
  rain_PNSU: {file: data/utah/UU_PNSU.csv, time: date, column: ppt_prism, unit: mm}
  air_PNSU: {file: data/utah/UU_PNSU.csv, time: date, column: temp_prism, unit: degC}

models:
  weather_CTU:
    measurement: CTU
    terms:
      water: {type: reservoir, forcing: rain_CTU}
      heat: {type: regressor, forcing: air_CTU, memory: [1d, 1000d]}
  weather_SRU:
    measurement: SRU
    terms:
      water: {type: reservoir, forcing: rain_SRU}
      heat: {type: regressor, forcing: air_SRU, memory: [1d, 1000d]}
  weather_MPU:
    measurement: MPU
    terms:
      water: {type: reservoir, forcing: rain_MPU}
      heat: {type: regressor, forcing: air_MPU, memory: [1d, 1000d]}
  weather_PNSU:
    measurement: PNSU
    terms:
      water: {type: reservoir, forcing: rain_PNSU}
      heat: {type: regressor, forcing: air_PNSU, memory: [1d, 1000d]}
