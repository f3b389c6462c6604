# Two hours on the BLEIB test bridge, while its prestress and load were changed. The resonance is the signal.
#
# data/bridge/waveforms/      github.com/heinerigel/skience2023 at a96db75: XX.BBAM2..HHZ and XX.BBAM3..HHZ of
#                             2021-10-08
# data/bridge/first_mode.csv  The columns time and frequency: the first mode's peak in the spectrum of every 2 minutes
name: bridge

waveforms: {archive: data/bridge/waveforms}

correlations:
  ringing: {pairs: cross_station, sampling_rate: 25, band: [3, 4], window: 2min, stack: 2min, max_lag: 5s, steps: []}

measurements:
  mode: {correlation: ringing, coda: [0.3s, 2s], max_change: 10%, accept: tone}
