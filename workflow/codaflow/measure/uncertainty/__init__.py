"""How an error bar is made. It is measured from the correlations, in the same way for every method.

1. ``pair_residuals.py`` takes a method's picks for one pair, and removes each stack's measured stretch. What
   is then left between the stack and its reference is the *residual*: noise, and any change of the coda.
2. ``residuals.py`` asks what false stretch such a residual can make. It splits the coda into ten sets of
   frequency bands, whose noise is independent, and measures the residual's stretch in each. These are the
   *replicates*. Their scatter is the error.
3. ``sums.py`` holds these numbers in a form that adds up over pairs. The sums of one pair, of a station's
   pairs and of all pairs give the error of that pair, that station and the whole measurement.
4. ``budget.py`` turns such sums into ``dvv_error``, the coherence and the flags.
5. ``verdict/assessed.py`` calls it for the whole measurement and each station. It adds the error of the
   pairs' common zero, from ``combining/levels.py``.

The words that these files use:

================  ==========================================================================================
Word              Meaning
================  ==========================================================================================
row               An interval of the time axis that has a correlation.
stack             A row after the moving stack of ``smooth``. Without ``smooth``, the row itself.
u                 A stretch, ln(1 + dv/v). Errors are in u until the last step.
pick              The u that a method found for a stack.
sensitivity, g    τ·r′(τ): the change of the reference r for a unit of stretch. τ is the lag.
score             The product of a stack with g. It is the slope of the similarity against u.
curvature         How fast the score changes with u. So score / curvature is a stretch.
own share         The part of the reference that is the stack itself.
================  ==========================================================================================

The equations are in ``docs/methods.md``, under "Errors".
"""
