"""Maps of the change in the ground, from the pairs' dv/v and decorrelation through scattering kernels."""
