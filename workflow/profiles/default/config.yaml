# One machine. `codaflow run` uses this profile unless it is given another.
cores: all
scheduler: greedy
rerun-incomplete: true
keep-going: true
max-jobs-per-timespan: 1000000/1h # no limit: the default's timer makes the scheduler start further passes
