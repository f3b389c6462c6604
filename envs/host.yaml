# For Snakemake's own process, which plans the jobs: conda env create --file envs/host.yaml
# It has all that analysis.yaml has, so a run needs `--sdm conda` only to keep the jobs apart from it.
name: codaflow
channels: [conda-forge]
dependencies:
  - python=3.11
  - basemap-data=2.0.0
  - click=8.5.0
  - conda
  - emcee=3.1.6
  - h5py=3.16.0
  - jinja2=3.1.6
  - llvmlite=0.50.0
  - lxml=6.1.3
  - matplotlib-base=3.11.2
  - netcdf4=1.7.4
  - numba=0.68.0
  - numcodecs=0.16.5
  - numpy=2.4.6
  - obspy=1.5.0
  - openpyxl=3.1.5
  - pandas=3.0.6
  - pillow=12.3.0
  - plotly=7.1.0
  - pydantic=2.14.1
  - python-tzdata=2026.5
  - pyyaml=6.0.3
  - scipy=1.17.1
  - xarray=2026.9.0
  - pip
  - pip:
      - disba==0.7.0
      - pymseed==1.0.1
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
