"""What the notebooks are built from: sweeps, published figures, output files and the runner."""
