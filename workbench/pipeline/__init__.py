"""The cached stages: signal → noise covariance → decision statistics → BER."""
