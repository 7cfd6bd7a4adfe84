"""Any receiver that SoapySDR has a module for.

SoapySDR is needed to open a receiver, but not to import this package.
"""
