"""Every flag that sets a scenario's key, in the groups that `--help` shows.

Each has a placeholder for its value, which a switch lacks, and its help.
"""

GROUPS = {
    "Radio": {
        "--radio": (
            "RADIO",
            "Where the samples come from: emulator (the default), tcp://HOST:PORT for an emulator "
            "that is running, pluto:URI, rtl_tcp:HOST:PORT, soapy:driver=NAME, or a recording.",
        ),
        "--truth": (
            "SOURCE",
            "Where to learn which slots really were idle: the tcp:// address of the emulator that "
            "plays the primary users, or `annotations` for those of a SigMF recording.",
        ),
        "--frequency": (
            "HZ",
            "The centre frequency of channel 0, or of a recording: 2.412e9, 2412M or 2.412 GHz.",
        ),
        "--sample-rate": (
            "HZ",
            "Samples a second, such as 4e6 or 1.6M. On a live radio it is also a channel's width.",
        ),
        "--gain-db": ("DB", "The receive gain. Default 40 on a Pluto, and 30 on other radios."),
        "--clock": (
            "CLOCK",
            "How the emulator's time passes: lock-step (it waits for the radio, so a run can be "
            "repeated exactly) or real-time.",
        ),
        "--sync": (
            "SOURCE",
            "How a Pluto knows when a slot begins: clock (this computer's) or air (from when "
            "the primary users switch).",
        ),
        "--record": ("", "Also save the samples that were sensed, as a SigMF recording."),
    },
    "Channels and primary users": {
        "--channels": ("N", "How many channels there are. Default 8."),
        "--p01": (
            "P[,P...]",
            "The probability that a busy channel is idle in the next slot: one value, or one for "
            "each channel. Emulated and simulated channels have 0.2 by default.",
        ),
        "--p11": (
            "P[,P...]",
            "The probability that an idle channel is still idle in the next slot: one value, or "
            "one for each channel. Emulated and simulated channels have 0.8 by default.",
        ),
        "--rates": ("R,R...", "Each channel's data rate, in any unit, if they differ. Default 1."),
        "--traffic": (
            "FILE",
            "Replay a table or spectrum log of a real band, in place of p01 and p11.",
        ),
    },
    "Length and repetition": {
        "--slots": ("N", "How many time slots to go through. Default 10,000; 2,000 in real time."),
        "--slot-ms": ("MS", "The length of a slot, in milliseconds. Default 10."),
        "--replicas": ("N", "How many independent simulations to average. Default 32."),
        "--seed": (
            "N",
            "The same seed gives the same traffic and noise. Default: drawn at random.",
        ),
    },
    "Policy": {
        "--policy": (
            "NAME",
            "How the next channel is chosen: round-robin (the default), myopic, whittle, adaptive, "
            "correlated, partition, evasive, random, fixed, ucb, thompson, or your module:Class.",
        ),
        "--policy-args": ("NAME=VALUE,...", "Keyword arguments for a policy class of your own."),
        "--correlation": (
            "SIGN",
            "Round robin's rule: positive (stay while idle), negative (stay while busy), or auto "
            "to learn which. Default: positive if p11 is at least p01.",
        ),
        "--sensed-channels": ("K", "How many channels to sense in each slot. Default 1."),
        "--belief": (
            "P,P...",
            "For --horizon: each channel's probability of being idle at the start.",
        ),
    },
    "Several users and jammers": {
        "--users": ("M", "How many secondary users share the band. Default 1."),
        "--join-slots": ("S,S...", "The slot in which each user joins. Default 0."),
        "--leave-slots": (
            "S,S...",
            "The slot in which each user leaves, or `never` (the default).",
        ),
        "--jammer": ("KIND", "Add an emulated jammer: follower, sweep, round-robin or none."),
    },
    "Detector": {
        "--samples": (
            "N",
            "How many samples make one decision. Default 1,024; 256 on a recording.",
        ),
        "--snr-db": ("DB", "The power of emulated primary users over the noise. Default 10."),
        "--pfa": (
            "P",
            "Set the threshold for this probability of false alarm (an idle slot called busy). "
            "Default: at most 0.01, with a safety margin.",
        ),
        "--pmd": (
            "P",
            "Set the threshold for this probability of missed detection (a busy slot called idle), "
            "at --weakest-snr-db.",
        ),
        "--weakest-snr-db": ("DB", "The SNR of the weakest primary user that --pmd must hold for."),
        "--threshold-dbfs": ("DB", "Use this power as the threshold, in dB below full scale."),
        "--noise-reference": (
            "FILE",
            "The receiver's own noise level, from `doctor --save-noise-reference`. It tells noise "
            "from a carrier that is always on.",
        ),
        "--calibration-slots": (
            "N",
            "How many blocks of each channel to measure the noise on. Default: as many as needed.",
        ),
    },
    "Recorded noise": {
        "--noise": ("FILE", "Use this IQ recording as the noise, in place of white noise."),
        "--noise-range": ("FIRST..END", "The samples of it to use, which should hold no signal."),
        "--noise-format": ("TYPE", "Its sample type, if it is raw: cu8, cs8, cs16, cf32 or cf64."),
    },
    "Transmitting": {
        "--tx-gain-db": (
            "DB",
            "The Pluto's transmit gain, from -89.75 (weakest) to 0 (full power). A Pluto sends "
            "nothing unless you give it.",
        ),
        "--loopback": (
            "",
            "Have the same Pluto play the primary users, over a cable from TX to RX.",
        ),
        "--acks": (
            "tcp://HOST:PORT",
            "The address at which `sdr-app receive` acknowledges packets. "
            "Default tcp://127.0.0.1:5556.",
        ),
        "--payload": ("FILE", "A file for the packets to carry. Default: random bytes."),
    },
    "Reading a recording": {
        "--format": ("TYPE", "A raw recording's sample type: cu8, cs8, cs16, cf32 or cf64."),
        "--variable": (
            "NAME",
            "Which array holds the samples, in a .npz or .mat file with several.",
        ),
        "--captures-in": (
            "WAY",
            "Whether a matrix has one capture in each of its rows or columns.",
        ),
    },
    "Reading a table": {
        "--columns": (
            "C,C...",
            "Which columns are channels, by name or by number from 1, like 2..5.",
        ),
        "--layout": (
            "LAYOUT",
            "What a row is: wide (one slot), long (one measurement) or rows (one channel).",
        ),
        "--units": (
            "UNITS",
            "What the levels are in: db, minus-db (dB with the minus sign left off) or linear.",
        ),
        "--threshold-db": (
            "DB",
            "Levels up to this are idle. Default: 6 dB over each channel's floor.",
        ),
        "--traffic-ones": ("STATE", "What a 1 means in a table of 0s and 1s: idle or busy."),
        "--no-reading": ("VALUE", "The number that marks a missing level, such as -128; or none."),
    },
}
