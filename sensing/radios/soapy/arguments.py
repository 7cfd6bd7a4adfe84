"""SoapySDR's device arguments, checked so that opening a radio never searches the network."""

from sensing.errors import SensingError

_UHD_USB_TYPES = ("b200", "b100", "usrp1")


def parse_arguments(text: str) -> dict[str, str]:
    """Parse device arguments such as `driver=rtlsdr,serial=1`.

    Arguments that would make SoapySDR search the network, or try every driver, are refused.

    >>> parse_arguments("driver=uhd, type=b200")
    {'driver': 'uhd', 'type': 'b200'}
    """
    pairs = (each.partition("=") for each in text.split(",") if each.strip())
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    driver = arguments.get("driver")
    if not driver:
        raise SensingError(
            f"soapy:{text} names no driver, so SoapySDR would try them all and take any radio. "
            "Write it like soapy:driver=rtlsdr or soapy:driver=hackrf,serial=NUMBER."
        )
    if driver == "plutosdr":
        raise SensingError(
            "SoapySDR's Pluto module is not supported, because it always searches the network. "
            "Use `radio` pluto:URI instead."
        )
    is_on_usb = arguments.get("type") in _UHD_USB_TYPES
    if driver == "uhd" and not (is_on_usb or arguments.get("addr") or arguments.get("resource")):
        raise SensingError(
            "UHD would search the network for this radio. Add addr=ADDRESS, or for USB type=b200."
        )
    if driver == "remote" and not (arguments.get("remote") and arguments.get("remote:driver")):
        raise SensingError(
            "SoapyRemote would search for this radio. Add remote=HOST and remote:driver=NAME."
        )
    return arguments
