"""What a backtest refits in each window. `base` says what each kind must do."""
