"""Method `auto`: a decomposition over the paths of single vehicles."""
