"""Any receiver that SoapySDR has a module for. Importing this needs no SoapySDR; opening does."""
