channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - llvmlite=0.50.0
  - lxml=6.2.1
  - netcdf4=1.7.6
  - numpy=2.4.6
  - obspy=1.5.2
  - pip
  - pip:
      - pymseed==1.0.1
