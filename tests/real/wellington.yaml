# The dispersion curve of an array of nine stations in Wellington (Cox and Vantassel 2018, doi:10.17603/DS24M6J).
#
# data/wellington/waveforms/             github.com/jpvantassel/swprocess at 8909a93d: UT.STN*.WGHS_C50.miniseed
# data/wellington/stations.csv           The columns station, x and y (m), from the same repository
# data/wellington/geopsy_dispersion.csv  The columns frequency and phase_velocity: the medians of the authors'
#                                        high-resolution f-k picks
name: wellington

waveforms: {archive: data/wellington/waveforms, inventory: data/wellington/stations.csv}

site:
  focal_spot: {frequencies: [2.77, 3.11, 3.48, 3.90, 4.37, 4.89, 5.48, 6.13, 6.87, 7.70]}
