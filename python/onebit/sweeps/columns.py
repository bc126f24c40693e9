# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's columns are called in its figures."""

# Each as the label of an axis, and beside one of its values.
SETTINGS = {
    "snr_db": ("SNR (dB)", "{:g} dB"),
    "num_users": ("Users", "{:g} users"),
    "num_antennas": ("Antennas", "{:g} antennas"),
    "csi_error": ("CSI error ε", "CSI error {:g}"),
    "dac_bits": ("DAC resolution (bits)", "{:g}-bit"),
    "phases": ("DAC phases", "{:g} phases"),
    "coherence": ("Coherence", "coherence {:g}"),
    "subcarriers": ("Subcarriers", "{:g} subcarriers"),
    "used": ("Used subcarriers", "{:g} used"),
    "num_taps": ("Channel taps", "{:g} taps"),
    "pilots": ("Pilots", "{:g} pilots"),
    "bandwidth": ("Bandwidth (share of the sample rate)", "bandwidth {:.3g}"),
    "clean_bandwidth": ("Clean bandwidth (share of the sample rate)", "clean {:.3g}"),
    "rician_factor": ("Rician factor", "Rician factor {:g}"),
    "correlation": ("Antenna correlation", "correlation {:g}"),
    "gain_spread_db": ("Spread of the users' gains (dB)", "spread {:g} dB"),
    "doppler": ("Doppler shift times block duration", "Doppler {:g}"),
    "backoff_db": ("Precoder back-off (dB)", "back-off {:g} dB"),
    "amplifier_backoff_db": ("Amplifier input back-off (dB)", "IBO {:g} dB"),
    "amplifier_smoothness": ("Amplifier smoothness", "smoothness {:g}"),
}
MEASURES = {
    "vectors": "Symbol vectors",
    "bit_errors": "Bit errors",
    "ber": "Bit error rate",
    "ser": "Symbol error rate",
    "expected_ber": "Expected bit error rate",
    "mean_margin": "Mean margin",
    "information_rate": "Rate (bits per symbol and user)",
    "sum_rate": "Sum rate (bits per channel use)",
    "least_rate": "Least user's rate (bits per symbol)",
    "evm": "EVM (%)",
    "sdr_db": "Signal over distortion (dB)",
    "sinr_db": "Signal over error (dB)",
    "aclr_db": "ACLR (dB)",
    "transmit_power": "Transmit power, against nominal",
    "seconds_per_vector": "Precoder's time per vector (s)",
    "language": "Language",
    "goodput": "Goodput (bits per symbol and user)",
}


def axis_label(column: str) -> str:
    if column in SETTINGS:
        return SETTINGS[column][0]
    return MEASURES.get(column, column.replace("_", " ").capitalize())


def value_label(column: str, value: float) -> str:
    return SETTINGS[column][1].format(value) if column in SETTINGS else f"{column} = {value:g}"
