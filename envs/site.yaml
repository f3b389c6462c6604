channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - llvmlite=0.50.0
  - matplotlib-base=3.11.2
  - netcdf4=1.7.6
  - numba=0.68.1
  - numpy=2.4.6
  - obspy=1.5.2
  - openpyxl=3.1.5
  - pandas=3.1.2
  - pydantic=2.14.4
  - scipy=1.17.1
  - xarray=2026.9.0
  - pip
  - pip:
      - disba==0.7.0
      - pymseed==1.0.1
