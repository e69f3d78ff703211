"""Detection, and the tail of the quadratic form that it makes of Gaussian noise."""
