"""What an operator sees of running workers: metrics and health over HTTP."""
