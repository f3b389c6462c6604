# Seasonal changes of velocity across Greece: temperature, or rain?
# Stehly and Delouche 2022, RISE deliverable D2.10, part 2. NOT RUN on the real records.
#
# Waveforms: the broadband verticals of five networks, 142 stations in the report. They lie at several data
# centres, which the EIDA federator serves as one: CL (doi:10.15778/RESIF.CL), HC (doi:10.7914/SN/HC),
# HL (doi:10.7914/SN/HL), HP (doi:10.7914/SN/HP) and HT (doi:10.7914/SN/HT). That is some terabytes.
# It needs no file from you.
name: greece
start: 2015-01-01
end: 2020-12-31
days_per_job: 120

waveforms:
  archive: data/greece/sds
  fdsn: EIDA
  select: ["CL.*.*.HHZ", "HC.*.*.HHZ", "HL.*.*.HHZ", "HP.*.*.HHZ", "HT.*.*.HHZ"]

correlations:
  auto:
    pairs: [auto]
    components: [ZZ]
    remove_response: true
    sampling_rate: 5
    band: [0.333, 1] # periods of 1 to 3 s
    steps: [envelope]
    # Our choices.
    window: 1h
    max_lag: 65s

measurements:
  sixty_days: &stretching
    correlation: auto
    method: stretching
    coda: [8s, 50s] # the start, after the central peak, is our choice
    smooth: 60d
    max_change: 0.2%
  mala: {<<: *stretching, select: CL.MALA}

# Ours. The report uses the weather station nearest to CL.MALA, and names no source. The National Observatory of
# Athens and the Hellenic National Meteorological Service both run such stations. To use one, from 2014 on, write
#   rain: {file: data/weather.csv, column: rain, unit: mm, fill: seasonal}
series:
  rain: &weather {weather: open-meteo, variable: rain, at: CL.MALA, fill: seasonal, instead_of: the report's weather station}
  air: {<<: *weather, variable: temperature, fill: none}

models:
  reservoir: # figure 14
    measurement: mala
    weighted: false
    terms:
      water: {type: reservoir, forcing: rain}

analyses:
  network: {type: stations, highlight: [CL.MALA, CL.AGRP, HT.LRSO, HL.ITM]} # figure 8
  examples: {type: coda, measurement: sixty_days, show: [CL.AGRP, CL.MALA]} # figure 9
  seasons: {type: seasonality, series: sixty_days, show: CL.MALA} # figures 10 and 12
  temperature: {type: seasonality, series: {of: air, label: Temperature}} # figure 12, right
  phases: # figure 13
    type: panel
    series:
      - - {of: sixty_days/HT.LRSO, label: HT.LRSO}
        - {of: sixty_days/CL.MALA, label: CL.MALA}
        - {of: sixty_days/HL.ITM, label: HL.ITM}
      - [{of: rain, label: Rain}, {of: air, label: Temperature}]
