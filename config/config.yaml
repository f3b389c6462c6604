# The config of a project that has codaflow as a module, as `snakedeploy` makes it. It names the study.
# For your own data, name the file that `codaflow init ARCHIVE` writes. README.md here lists a study's keys.
study_file: config/demo.yaml

# If the study downloads its waveforms, run once with this line, and then without it.
# phase: download
