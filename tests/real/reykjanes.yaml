# The drifting clock of the seafloor station O20, against five land stations in Iceland (Naranjo et al. 2024,
# doi:10.26443/seismica.v3i1.367).
#
# data/reykjanes/sac/          github.com/davidn182/ocloc at e476966d: the correlations of O20 with EIN, HAH, KEF,
#                              PAT and RAH
# data/reykjanes/files.csv     The columns file, time, first and second. The time is the day of the Unix time in the
#                              file's name. The stations get the placeholder network 4L.
# data/reykjanes/stations.csv  The columns station, latitude and longitude, from the same repository
name: reykjanes

imports:
  stacks:
    folder: data/reykjanes/sac
    table: data/reykjanes/files.csv
    inventory: data/reykjanes/stations.csv
    stack: 100d
    stamp: centre
    zero_lag: centre # the headers' times are wrong
    sampling_rate: 25
    band: [0.15, 0.4]
    max_lag: 150s

measurements:
  uncorrected: &recipe {correlation: stacks, coda: [30s, 100s]} # after the direct waves
  corrected: {<<: *recipe, correct_clock: true, max_clock_error: 3s}
