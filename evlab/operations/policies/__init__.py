"""Who relocates what, and when vehicles charge. A policy knows nothing of the log's future."""
