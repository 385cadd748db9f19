"""The measurements. Each module is a group, whose `ROWS` lists its generators."""

# In the manual's order, with each group's heading.
GROUPS = {
    "desk_size": "A desk's sizes and mandate",
    "accounts": "Accounts and orders",
    "minimum": "Minimum risk and maximum utility",
    "mandates": "Ratios, frontiers, other measures and limits on names",
    "parity": "Risk parity",
    "models": "Fat-tailed and GARCH models",
    "views": "Shrinkage, views and weighted rows",
    "kurtosis": "Minimum kurtosis",
    "moments": "Moment kernels",
    "scaling": "Large inputs and starting up",
    "threads": "What a second thread gains",
}
