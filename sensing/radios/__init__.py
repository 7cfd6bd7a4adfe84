"""Sources of samples that satisfy `sensing.Radio`."""
