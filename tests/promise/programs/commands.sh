# From a file of prices to a comparison, to weights and to orders.
tailfolio describe prices.csv --format json
tailfolio backtest prices.csv -s equal -s "Tail=RiskParity(es)" -w 120 -e year --cost-bps 5 -f json
tailfolio weights prices.csv --strategy minimum-risk --risk es --max-weight 0.4 --format json
tailfolio weights prices.csv --window all --budgets "[2, 1, 1, 1, 1]" --output targets.csv
tailfolio trades --weights targets.csv --holdings "{Durbl: 900}" --prices prices.csv --cash 25000 --fee-bps 5 --format json
