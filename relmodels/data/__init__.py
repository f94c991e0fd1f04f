"""Lifetime data: validation, files, censoring schemes and datasets."""
