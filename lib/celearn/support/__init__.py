"""What every layer needs: errors, arrays, seeds, atomic files, the archive and small linear programs."""
