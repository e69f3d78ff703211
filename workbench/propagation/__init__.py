"""The one split-step kernel and its adjoint, and the choice of their grid and steps."""
