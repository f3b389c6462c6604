"""What a pair's correlations show of tones, clocks, sensors and sources. The verdict reads this.

``block_means`` reduces the correlations to a few means through time. ``of_pair`` diagnoses those, with
``line_spectra``, ``coda_changes``, ``ringing``, ``shift_change`` and ``coda/phase``.
``collection`` gathers all pairs' results.
``breaks`` compares the blocks before and after each time, and ``turns`` does so for two pairs together.
``gain_evidence`` gathers what ``block_stretches`` and ``still_pattern`` find of the gain in the same means.
"""
