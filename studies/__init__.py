"""The five source papers' studies, on our data. Run them with `make studies`."""
