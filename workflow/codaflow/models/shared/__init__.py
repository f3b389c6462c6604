"""Parameters that have one value for all stations, such as the healing time of an earthquake.

- ``network.py`` is where it starts: it sets up each station's problem.
- ``misfit.py`` adds up the stations' misfits. Each station fits its other parameters by itself.
- ``errors.py`` finds what noise the stations have in common, which sets their weights and the interval.
- ``estimate.py`` finds the values and their intervals, once for the network.

``models/widening.py`` then carries those intervals into the results of each station's own fit.
"""
