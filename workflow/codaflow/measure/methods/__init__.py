"""The methods. Each is a module with the name that it has in ``study.measurements.METHODS``.

``measure_pair(pair, settings)`` gives a ``PairResult``, and ``combine(pairs, settings)`` a ``Combined``.

``combine`` reads no pair's file: it gets what else the pairs wrote through ``MeasuredPairs``. The module
lists what it asks for: ``SUMMANDS`` for ``summed``, ``AXES`` for ``axis``, and ``KEPT`` for ``kept``. Without
a fixed reference, any function ``LEVELS`` of the pairs gives each chain's ``LevelledPair.own_levels``.

A method whose settings say ``is_joint`` gets whole arrays as its links. It also has ``measure_array(members,
settings)``, which is called once the pairs of an array are measured: see ``likelihood.py``.
"""
