"""What every part uses: types, checks of options, warnings, settings and workers."""
