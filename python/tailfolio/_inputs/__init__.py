"""From the tables, labels and dates that users pass to checked, aligned arrays."""
