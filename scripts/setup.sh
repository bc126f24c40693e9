# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by the other scripts: installs what is missing, and builds into build/venv.
# Progress goes to standard error, so that a command's own output stays clean.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${ONEBIT_BUILD_DIR:-$root/build}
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

need_packages() {
    local package missing=()
    command -v dpkg-query >/dev/null || { say "not Debian: install the likes of $*"; return; }
    for package in "$@"; do
        dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]}"
    [[ -v lists_are_fresh ]] || as_root apt-get -qq update >&2 || true
    lists_are_fresh=1
    # An unattended upgrade may be holding the lock.
    as_root sh -c 'DEBIAN_FRONTEND=noninteractive apt-get -qq install \
        -o DPkg::Lock::Timeout=600 --no-install-recommends "$@" >/dev/null' sh "${missing[@]}" >&2
}

solver_packages=(g++ cmake ninja-build libhwy-dev libfftw3-dev)

need_build_packages() {
    need_packages "${solver_packages[@]}" gnuradio gnuradio-dev \
        pybind11-dev python3-dev python3-venv libopenblas0-pthread \
        python3-{h5py,joblib,matplotlib,numpy,prettytable,psutil,scipy,threadpoolctl,tqdm}
}

need_test_tools() {
    need_packages xvfb xauth xdotool fonts-dejavu-core \
        iperf3 iproute2 iputils-ping libsoapysdr-dev uhd-soapysdr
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
    need_packages "${solver_packages[@]}"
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
