"""Maximum likelihood and all that follows from it, shared by every model."""
