"""The numerical methods that the studies share. None of them knows a study."""
