title: gr-onebit
version: 1.3.0
brief: One-bit massive MIMO precoding, from BER curves to 5G signals through echoes and a link that carries packets
tags:
  - sdr
  - mimo
  - precoding
  - one-bit
  - testbed
author:
  - gr-onebit contributors
copyright_owner:
  - gr-onebit contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  A base station with one-bit DACs can send only ±1±j from each antenna. gr-onebit chooses those signs, so that every user
  receives its own PSK or QAM symbols, or any waveform from GNU Radio's transmitters, also through echoes.

  It has the NL1P precoder of Wu, Jiang, Liu, Shao and Dai and faster ones, blocks that simulate and measure the link, sweeps for BER curves,
  and an adaptive modem that carries UDP or IP. The modem has run on simulated radios, and not yet on hardware.
file_format: 1
