"""How the error bar ``dvv_error`` is made. It is measured from the correlations, whatever the method.

1. ``pair_residuals.py`` takes a method's picks for one pair, and removes the stretch from each row. It uses
   only picks that are better than chance, and none at all if those are under 30 %. What is then left between
   a stack and its reference is the *residual*: noise, and any change of the coda.
2. ``residuals.py`` asks what false stretch such a residual can make, in two ways. The residual's power gives
   a *nominal* variance. And the stretch is measured in each of ten sets of frequency bands, whose noise is
   independent: these are the *replicates*.
3. ``sums.py`` holds these numbers in a form that adds up over pairs. Files call that array ``evidence``. The
   sums of one pair, of a station's pairs and of all pairs give the errors of those three series.
4. ``budget.py`` scales the nominal error so that it agrees with the replicates' scatter, and adds what the
   method and joined sensors contribute. All of that is in u. Times 1 + dv/v, it is an error of dv/v.
5. ``verdict/assessed.py`` does step 4 for the whole measurement and for each station. Without a fixed
   reference, it adds the error of the pairs' common zero, from ``combining/levels.py``.

So dvv_error² = (1 + dv/v)² · (the sum of squares in ``budget.py``) + the variance of the common zero.

An error rests on the stacks around it, later ones too. So it can change a little as days are added, even
with ``causal``, which holds only dv/v itself fixed. The errors at single frequencies of the wavelet method
are made apart, in ``methods/by_frequency.py``.

The words are explained in ``measure/__init__.py``, and the equations in ``docs/methods.md``, under "Errors".
"""
