"""From a log or a model to results: statistics, the verdict, theory and simulations."""
