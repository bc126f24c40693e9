# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by the other scripts: installs what is missing, and builds into build/venv.
# An active conda environment that has GNU Radio serves in apt's place, and is left as it is.
# Progress goes to standard error, so that a command's own output stays clean.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

conda_has() { compgen -G "${CONDA_PREFIX:-/nowhere}/conda-meta/$1-[0-9]*.json" >/dev/null; }
in_conda() { conda_has gnuradio-core; }

build=$root/build
if in_conda; then
    # What was compiled against one GNU Radio is of no use to another.
    build+=/conda-$(basename "$CONDA_PREFIX")-$(cksum <<<"$CONDA_PREFIX" | cut -d' ' -f1)
fi
build=${ONEBIT_BUILD_DIR:-$build}
venv=$build/venv

say() { echo "gr-onebit: $*" >&2; }

# Runs a command and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2; say "failed: $*"; exit 1; }
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        command -v sudo >/dev/null || { say "that needs root: install sudo, or run as root"; exit 1; }
        sudo "$@"
    fi
}

refresh_lists() {
    [[ -v lists_are_fresh ]] || as_root apt-get -qq update >&2 || true
    lists_are_fresh=1
}

need_packages() {
    local package missing=()
    command -v dpkg-query >/dev/null || { say "not Debian: install the likes of $*"; return; }
    for package in "$@"; do
        dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]}"
    refresh_lists
    # An unattended upgrade may be holding the lock.
    as_root sh -c 'DEBIAN_FRONTEND=noninteractive apt-get -qq install \
        -o DPkg::Lock::Timeout=600 --no-install-recommends "$@" >/dev/null' sh "${missing[@]}" >&2
}

apt_offers() {
    local candidate
    candidate=$(LC_ALL=C apt-cache policy "$1" | awk '/Candidate: [0-9]/ {print $2}')
    dpkg --compare-versions "$candidate" ge "$2"
}

apt_serves() { apt_offers gnuradio 3.10.5 && apt_offers python3 3.11; }

# Before anything is installed, so that a system that cannot serve is left as it was.
need_a_source_of_gnuradio() {
    if command -v apt-cache >/dev/null; then
        apt_serves || refresh_lists
        apt_serves && return
    else
        "$root/scripts/find-python" >/dev/null && return
    fi
    say "this needs GNU Radio 3.10.5 on Python 3.11, or later ones, and apt cannot bring them here."
    say "conda can (Miniforge has it). Make an environment, and then run this again:"
    say "    conda env create -f $root/environment.yml && conda activate gr-onebit"
    exit 1
}

need_conda_packages() {
    local package missing=()
    for package in $(sed -n '/^dependencies:/,/# Optional/s/^  - \([a-z0-9-]*\).*/\1/p' "$root/environment.yml"); do
        conda_has "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "$CONDA_PREFIX lacks some packages: conda install -c conda-forge ${missing[*]}"
    exit 1
}

solver_packages=(g++ cmake ninja-build libhwy-dev libfftw3-dev)

need_build_packages() {
    if in_conda; then
        need_conda_packages
        return
    fi
    need_packages "${solver_packages[@]}" gnuradio gnuradio-dev \
        pybind11-dev python3-dev python3-venv libopenblas0-pthread \
        python3-{h5py,joblib,matplotlib,numpy,prettytable,psutil,scipy,threadpoolctl,tqdm}
}

need_test_tools() {
    need_packages xvfb xdotool fonts-dejavu-core iperf3 iproute2 iputils-ping
    in_conda || need_packages libsoapysdr-dev uhd-soapysdr
    need_python_packages 'pytest>=8,<10' 'pytest-timeout>=2,<3' pytest-xdist distributed 'sigmf>=1.2' \
        ipykernel nbclient pandas hypothesis==6.177.3 py3gpp==0.6.0
}

make_venv() {
    "$venv/bin/python" -c 'import gnuradio.gr' 2>/dev/null && return
    local python
    python=$("$root/scripts/find-python") || { say "no Python can import GNU Radio"; exit 1; }
    # What was compiled for another Python is of no use.
    [[ ! -e $venv ]] || rm -rf "$build/cmake"
    quietly "$python" -m venv --clear --system-site-packages "$venv"
}

# GNU Radio is compiled against the system's NumPy, so pip must not replace that.
need_python_packages() {
    local stamp
    stamp=$venv/installed-$(echo "$*" | cksum | cut -d' ' -f1)
    [[ -e $stamp ]] && return
    say "installing $*"
    quietly "$venv/bin/python" -m pip install "$@" \
        "numpy==$("$venv/bin/python" -c 'import numpy; print(numpy.__version__)')"
    touch "$stamp"
}

# Once ONEBIT_WARNINGS_AS_ERRORS has been set, CMake remembers it for this build folder.
configure() {
    quietly cmake -S "$root" -B "$build/cmake" -G Ninja -DCMAKE_INSTALL_PREFIX="$venv" \
        ${ONEBIT_WARNINGS_AS_ERRORS:+-DONEBIT_WARNINGS_AS_ERRORS="$ONEBIT_WARNINGS_AS_ERRORS"} "$@"
}

# Installing GNU Radio leaves a core idle, so the solvers, which do not need it, compile meanwhile.
start_first_build() {
    if in_conda; then
        need_conda_packages
    else
        need_a_source_of_gnuradio
        need_packages "${solver_packages[@]}"
    fi
    say "compiling; this takes one or two minutes, once"
    rm -rf "$build/cmake"
    configure -DONEBIT_SOLVERS_ONLY=ON
    nice ninja -C "$build/cmake" >/dev/null &
    trap "kill $! 2>/dev/null" EXIT
    need_build_packages
    make_venv
    wait $! || true # The full build shows any error.
    trap - EXIT
}

# Arguments go to cmake.
build_and_install() {
    [[ -e $venv ]] || start_first_build
    need_build_packages
    make_venv
    if [[ ! -e $build/cmake/python/cmake_install.cmake || $# -gt 0 ]]; then
        configure -DONEBIT_SOLVERS_ONLY=OFF -DPython_EXECUTABLE="$venv/bin/python" "$@"
    fi
    quietly cmake --build "$build/cmake"
    quietly cmake --install "$build/cmake"
    export PATH=$venv/bin:$PATH
    # GNU Radio Companion and grcc run under the system's Python, not the venv's.
    PYTHONPATH=$(echo "$venv"/lib/python3*/site-packages)${PYTHONPATH:+:$PYTHONPATH}
    export PYTHONPATH GRC_BLOCKS_PATH=$venv/share/gnuradio/grc/blocks${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
