# A model for each station, from synthetic tables that every_rule.py writes.
end: 2014-06-18
waveforms: {inventory: stations.csv}

measurements:
  published: {file: "data/XX_{station}.csv", column: dvv, unit: percent}
series:
  rain: {file: "data/XX_{station}.csv", column: rain, unit: mm}
  air: {file: "data/XX_{station}.csv", column: air, unit: degC}

models:
  weather:
    measurement: published
    each: station
    fit: {end: 2013-06-30}
    terms:
      water: {type: reservoir, forcing: rain}
      heat: {type: regressor, forcing: air, memory: 20d}
  dry:
    measurement: published
    each: station
    fit: {end: 2013-06-30}
    terms:
      heat: {type: regressor, forcing: air, memory: 20d}
  alike:
    measurement: published
    each: station
    shared: heat.memory
    terms:
      water: {type: reservoir, forcing: rain}
      heat: {type: regressor, forcing: air, memory: [2d, 200d]}

comparisons:
  which: {models: [dry, weather], each: station}

monitors:
  watch: {measurement: published, each: station, model: weather, start: 2013-07-01}
