"""One module for each subcommand. Slow imports are delayed until the subcommand runs."""
