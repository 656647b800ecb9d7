"""Vehicles on a time-space-battery network: its arcs, its rows, and two methods to solve it.

Equation numbers are those of the charger paper; see `evlab.chargers`.
"""
