"""The interactive map: its tables (`layers.py`), page (`page.py`) and motion (`playing.js`)."""
