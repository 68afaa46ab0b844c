"""Other instruments' files: ECGs, straps, scored events, hypnograms, body position and oximeters."""
