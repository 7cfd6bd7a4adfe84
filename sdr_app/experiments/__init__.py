"""The jobs that sdr-app offers, such as a run, a survey and a sweep: one module or folder each."""
