channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - netcdf4=1.7.6
  - numpy=2.4.6
  - obspy=1.5.2
  - pydantic=2.14.4
