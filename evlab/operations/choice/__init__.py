"""Choosing the assets: rules propose them, and simulation decides."""
