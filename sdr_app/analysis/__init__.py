"""Turn a slot log or a model into results: statistics, the verdict, theory and simulations."""
