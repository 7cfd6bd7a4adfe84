"""A Pluto as a `Radio`: fresh samples from any channel, and a link that mends itself."""

import time

import numpy as np

from sensing.errors import CaptureLost, RadioError
from sensing.radio import Samples
from sensing.radios.pluto.driver import load_pyadi
from sensing.radios.pluto.link import Link, explain
from sensing.radios.pluto.settings import PlutoSettings

FULL_SCALE = 2048
_RETRY_S = 0.1


class PlutoRadio:
    """A hop costs two round trips and a stay one.

    When the link fails, `capture` raises `CaptureLost` and later calls try to reconnect and
    configure the radio anew. Once that has failed for `patience_s`, it raises `RadioError`.
    """

    def __init__(self, settings: PlutoSettings) -> None:
        self.settings = settings
        self.clipped_share = 0.0
        self.retune_s = 0.0
        self._skipped_values = 2 * settings.prefix_samples
        self._failed_at_s: float | None = None
        self._retry_at_s = 0.0
        load_pyadi()
        try:
            self._link: Link | None = Link(settings)
        except OSError as error:
            raise RadioError(f"Cannot open the Pluto at {settings.uri}: {explain(error)}") from None
        model = self._link.sdr.ctx.attrs.get("hw_model", "")
        self.description = f"the {'virtual ' * ('virtual' in model)}Pluto at {settings.uri}"

    def capture(self, frequency_hz: float) -> Samples:
        if self._link is None and time.monotonic() < self._retry_at_s:
            raise CaptureLost("The Pluto is not connected.")
        try:
            link = self._link = self._link or Link(self.settings)
            start_s = time.perf_counter()
            moved = link.tuner.tune(self.settings.lo_hz(frequency_hz))
            self.retune_s = time.perf_counter() - start_s if moved else 0.0
            codes = link.read()[self._skipped_values :]
        except OSError as error:
            raise self._failure(error) from None
        self._failed_at_s = None

        values = codes.astype(np.float32)
        values /= FULL_SCALE
        self.clipped_share = np.count_nonzero(np.abs(codes) >= FULL_SCALE - 1) / len(codes)
        return values.view(np.complex64)

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def _failure(self, error: OSError) -> RadioError:
        link, self._link = self._link, None
        if link:
            link.close(healthy=False)
        now_s = time.monotonic()
        self._retry_at_s = now_s + (0 if link else _RETRY_S)
        self._failed_at_s = self._failed_at_s or now_s
        if now_s - self._failed_at_s < self.settings.patience_s:
            return CaptureLost(explain(error))
        return RadioError(
            f"The Pluto at {self.settings.uri} did not come back within "
            f"{self.settings.patience_s:g} s (pluto.patience_s): {explain(error)}"
        )
