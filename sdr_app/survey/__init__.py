"""Measure a band or a file, fit the model, test its assumptions, and recommend a policy."""

from sdr_app.survey.result import Survey
from sdr_app.survey.running import run_survey

__all__ = ["Survey", "run_survey"]
