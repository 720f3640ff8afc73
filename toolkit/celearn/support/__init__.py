"""What every layer needs: time limits, Ctrl-C, progress and compiled loops."""
