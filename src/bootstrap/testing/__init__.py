"""The runners of a test pex."""
