"""The models, one to a module or folder."""
