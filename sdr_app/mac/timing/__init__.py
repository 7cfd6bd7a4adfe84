"""Slot timing: the clocks that say when each slot begins.

A slot may begin with each capture, at fixed times, or at boundaries that are found in the received
signal.
"""
