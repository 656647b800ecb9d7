"""The interactive map. `page.py` puts it together from the tables of `layers.py`."""
