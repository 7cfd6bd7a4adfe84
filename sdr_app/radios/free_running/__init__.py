"""Rigs on radios that stream without pause, through rtl_tcp or SoapySDR."""
