"""What every layer needs: errors, arrays, seeds, time limits, progress, files and small linear programs."""
