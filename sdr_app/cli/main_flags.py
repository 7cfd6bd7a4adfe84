"""The flags that `-h` shows for each command, with a one-line help for each."""

_RADIO = {"--radio": "emulator (default), pluto:URI, rtl_tcp:HOST:PORT, or a file"}
_TRAFFIC = {
    "--channels": "Number of channels (default 8)",
    "--p01": "Probability that a busy channel becomes idle",
    "--p11": "Probability that an idle channel stays idle",
}
_BAND = {
    "--band": "Frequency range, such as 863M..870M",
    "--spacing": "Distance between channel centres, such as 200k",
}
_ERRORS = {
    "--pfa": "Probability of false alarm",
    "--pmd": "Probability of missed detection",
}
_SNR = {"--snr-db": "SNR of the primary users"}
_SAMPLES = {"--samples": "Samples per idle/busy decision (default 1,024)"}
_GAIN = {"--gain-db": "Receive gain of a real radio"}
_POLICY = {"--policy": "How to choose channels (default round-robin)"}
_SLOTS = {"--slots": "Number of time slots"}
_SEED = {"--seed": "Random seed, to repeat a result exactly"}
_OUT = {"--out": "New folder for the results"}
_JSON = {"--json": "Print JSON in place of text"}
_SENSORS = {
    "--sensors": "Number of sensors whose decisions are fused",
    "--fading": "Add Rayleigh fading",
}
_SCENARIO = {"--scenario": "YAML file or preset to start from"}

MAIN_FLAGS = {
    "run": {
        **_RADIO,
        **_TRAFFIC,
        **_POLICY,
        **_SNR,
        **_GAIN,
        **_SLOTS,
        **_SEED,
        "--live": "Watch the run in a browser",
        **_OUT,
        "--check": "Exit with code 3 unless the run agrees with theory",
        "--verbose": "Also print the detector's details and the checks",
    },
    "watch": {
        "--radio": "Show this radio or recording, in place of a run",
        **_SCENARIO,
        **_BAND,
        **_GAIN,
        "--listen": "Address at which to serve the web page",
    },
    "theory": {**_TRAFFIC, **_ERRORS, **_SNR, **_SAMPLES, **_SENSORS, **_JSON},
    "simulate": {
        **_TRAFFIC,
        **_POLICY,
        **_ERRORS,
        "--users": "Number of secondary users",
        **_SLOTS,
        "--replicas": "Number of independent repetitions (default 32)",
        **_SEED,
        **_JSON,
    },
    "sweep": {
        "--vary": "A setting and its values, such as p11=0.6,0.9",
        **_TRAFFIC,
        **_POLICY,
        **_SNR,
        "--runs": "Do full runs with IQ samples, not simulations",
        "--y": "Result to plot, such as collisions",
        **_SLOTS,
        **_SEED,
        **_OUT,
    },
    "roc": {
        "--detector": "energy (default), eigenvalue, or your module:Class",
        **_SAMPLES,
        **_SNR,
        **_SENSORS,
        "--noise": "Recording to use as the noise",
        "--trials": "Blocks of samples to test per SNR (default 5,000)",
        **_SEED,
        **_OUT,
    },
    "dataset": {
        "--snr-db": "SNRs of the signals, such as -20..10",
        **_SAMPLES,
        "--blocks": "Blocks of samples per SNR (default 1,000)",
        "--waveform": "Signal type: gaussian (default), qpsk or ofdm",
        **_SEED,
        "--out": "New .npz file (default dataset.npz)",
    },
    "survey": {
        **_SCENARIO,
        "--channels": "Number of channels",
        **_BAND,
        **_GAIN,
        **_SLOTS,
        "--noise-reference": "File of the receiver's own noise, from `doctor`",
        "--overhead-ms": "Time per slot without data, to choose a slot length",
        "--max-interference": "Limit on interference, as a share of primary airtime",
        **_OUT,
    },
    "emulate": {
        "--zmq": "Serve samples and ground truth at this address",
        "--iiod": "Serve a virtual Pluto at this address",
        "--rtl-tcp": "Serve a virtual RTL-SDR at this address",
        **_TRAFFIC,
        **_SNR,
        "--clock": "How emulated time advances: lock-step or real-time",
        **_SEED,
    },
    "receive": {
        "--radio": "pluto:URI, or the tcp:// address of an emulator",
        "--acks": "Address at which to acknowledge packets",
        "--out": "New file for the data that is received",
        "--packets": "Stop after this many packets",
        **_GAIN,
    },
    "doctor": {
        "--radio": "Also measure this radio",
        **_GAIN,
        "--save-scenario": "Save a good gain and slot length in this file",
        "--save-noise-reference": "Save the receiver's own noise in this file",
        "--silence": "Turn off a Pluto's transmitter",
    },
}
"""For each command, the flags that `-h` shows, and the one-line help of each flag.

A command that is not listed here has so few flags that `-h` shows them all.
"""
