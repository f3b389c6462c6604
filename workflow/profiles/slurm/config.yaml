# A Slurm cluster with a shared disk: see docs/cluster.md. The rules declare their own memory and time.
executor: slurm
jobs: 200 # queued or running at once
max-jobs-per-timespan: 10/1s
local-cores: 2 # for tables, figures and downloads, which stay on the machine that submits
retries: 2 # each with twice the memory and time
latency-wait: 90 # s; a shared disk may be slow to show another node's files
scheduler: greedy
keep-going: true
slurm-init-seconds-before-status-checks: 10
slurm-pass-command-as-script: true # or a shell would expand what a folder's name holds
