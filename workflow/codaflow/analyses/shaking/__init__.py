"""A catalogue of the shaking at a site, with its peak ground velocity."""

SWING = 0.2  # of the peak: a half cycle that reaches this counts as a swing
