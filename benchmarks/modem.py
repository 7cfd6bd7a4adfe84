"""The modem's packet error rate beside ideal QPSK's, which knows timing, frequency and phase.

Each burst has an unknown start, phase and fractional delay, a frequency error of up to 10% of the
sample rate, and a clock error of up to 100 ppm. A burst that is not found counts as an error.

python benchmarks/modem.py
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from emulator import AirConfig, Medium
from emulator.medium import Emission
from sensing.modem import Packet, demodulate, modulate

PAYLOAD_BYTES, PACKETS = 128, 2000
BITS = 8 * (PAYLOAD_BYTES + 16)


def ideal(es_n0_db):
    return 1 - ndtr(10 ** (es_n0_db / 20)) ** BITS


def is_lost(es_n0_db, rng):
    packet = Packet(1, 2, 3, rng.bytes(PAYLOAD_BYTES))
    burst, start_s = modulate(packet), rng.uniform(1e-4, 2e-3)
    rate_hz, offset_hz = 1e6 * (1 + rng.uniform(-1e-4, 1e-4)), rng.uniform(-1e5, 1e5)
    medium = Medium(AirConfig((0.0,), (1.0,), (1.0,), seed=0, path_loss_db=40))
    end_s = start_s + len(burst) / rate_hz
    medium.add(Emission("sender", burst, rate_hz, offset_hz, 1, start_s, start_s, end_s))
    # A symbol is two samples of power 1, so Es is 2.
    samples = rng.normal(0, 10 ** (-es_n0_db / 20), 8192).astype("f4").view("c8")
    medium.add_to(samples, 0, 0, 1e6)
    found = demodulate(samples, PAYLOAD_BYTES)
    return not found or found.packet != packet


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    print("Es/N0, dB   ours   ideal   behind, dB")
    for es_n0_db in (10, 11, 12, 13, 14):
        lost = np.mean([is_lost(es_n0_db, rng) for _ in range(PACKETS)])
        equal_db = brentq(lambda db, lost=lost: ideal(db) - lost, 0, 20) if 0 < lost < 1 else None
        behind = f"{es_n0_db - equal_db:.2f}" if equal_db else ""
        print(f"{es_n0_db:9} {lost:6.4f}  {ideal(es_n0_db):6.4f}   {behind}", flush=True)
