"""Model fitting, evaluation, and published methods that the nightly path does not use."""
