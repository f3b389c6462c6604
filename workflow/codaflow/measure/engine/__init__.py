"""The one way from correlations to a measurement. The workflow, ``measure()`` and the analyses all use it.

1. ``division.py`` divides the pairs into groups, and the time into parts. A short record is one part.
2. ``one_pair.py`` measures a pair, and ``parts.py`` all pairs of a group in one part.
3. ``groups.py`` measures all parts of a group. Without a fixed reference, it then brings the group's sums to
   the zero that all pairs share.
4. ``measurement.py`` combines the groups, and asks for the verdict.

Each step returns values. ``measurement.measure_pairs`` does them all in memory. The workflow does the same
in three rules, and ``stored.py`` keeps what lies between them on the disk:

=================  ==================================================================================
Rule               Calls
=================  ==================================================================================
``measure_group``  ``save_parts``, ``GroupMeasurer.measure``, ``Part.measure``, ``one_pair.measure_pair``
``level_group``    ``save_levelled``, ``GroupMeasurer.level``
``stack_pairs``    ``read_pairs``, ``Measurement``, and its ``save``, which writes ``dvv/<name>.csv``
=================  ==================================================================================

``pair_files.py`` gives the file of a single pair, which no other step reads. So what a study stores changes
no value.
"""
