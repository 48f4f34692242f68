"""Process tomography: what a gate does, and why it isn't better."""
