# One machine. `codaflow run` uses this profile unless it is given another.
cores: all
scheduler: greedy
rerun-incomplete: true
keep-going: true
scheduler-subsample: 50 # or each choice of a job would weigh all that wait, and time would grow as their square
