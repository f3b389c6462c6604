# For the rules that correlate. It stands apart because Snakemake redoes a rule's jobs when its environment
# changes: a new library for a figure must not redo the correlations.
channels: [conda-forge]
dependencies:
  - python=3.11
  - llvmlite=0.50.0
  - lxml=6.1.3
  - netcdf4=1.7.4
  - numpy=2.4.6
  - obspy=1.5.0
  - scipy=1.17.1
  - pip
  - pip:
      - pymseed==1.0.1
