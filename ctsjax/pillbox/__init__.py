"""The pillbox beamformer."""
