"""Results as pages, figures and sentences."""
