"""Trips, stations and travel times: the data model, the file readers and stand-in cities."""
