# GNU Radio from conda-forge, and all that builds and runs gr-onebit:
#   conda env create -f environment.yml && conda activate gr-onebit
name: gr-onebit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - gnuradio>=3.10.5
  # To build
  - cmake
  - cxx-compiler
  - fftw
  - gmp
  - libboost-devel
  - libhwy>=1.0.3
  - ninja
  - pip
  - pkg-config
  - pybind11
  # To run
  - h5py
  - joblib
  - matplotlib-base
  - numpy
  - prettytable
  - psutil
  - pyqtgraph
  - scipy
  - threadpoolctl
  - tqdm
