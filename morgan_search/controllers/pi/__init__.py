"""`--form pi`: a PI for each loop, behind a decoupler of gains, lead-lags and dead times."""
