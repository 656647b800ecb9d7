"""Vehicles, chargers and staff, played forward event by event. Policies act between events."""
