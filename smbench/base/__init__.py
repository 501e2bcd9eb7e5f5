"""What every folder uses: errors, notes, seeds, clocks, the settings, and compiling."""
