"""Measure a band or a file, fit the model, test its assumptions, and recommend a policy."""

from sdr_app.analysis.survey_result import Survey
from sdr_app.experiments.survey.job import SurveyFailed, SurveyInterrupted, run_survey

__all__ = ["Survey", "SurveyFailed", "SurveyInterrupted", "run_survey"]
