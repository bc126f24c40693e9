# GNU Radio from conda-forge, and all that builds and runs gr-onebit:
#   conda env create -f environment.yml && conda activate gr-onebit
name: gr-onebit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - gnuradio-core>=3.10.5
  # To build
  - cmake
  - cxx-compiler
  - fftw
  - gmp
  - libboost-devel
  - libhwy>=1.0.3
  - ninja
  - pkg-config
  - pybind11
  # To run
  - h5py
  - joblib
  - matplotlib-base
  - numpy
  - prettytable
  - psutil
  - scipy
  - threadpoolctl
  - tqdm
  # Optional: Companion, windows, radios and pip
  - gnuradio
  - pip
  - pyqtgraph
  - qwt=6.3.0=*_0  # Later builds are for Qt 6, and crash GNU Radio's own plots.
