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

need_packages() {
    local package missing=() as_root=()
    command -v dpkg-query >/dev/null || { say "not Debian: install the likes of $*"; return; }
    for package in "$@"; do
        dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || { say "as root, run: apt-get install ${missing[*]}"; exit 1; }
        as_root=(sudo)
    fi
    say "installing ${missing[*]}"
    "${as_root[@]}" apt-get -qq update >&2 || say "could not refresh every package list"
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "${missing[@]}"
}

make_venv() {
    "$venv/bin/python" -c 'import gnuradio.gr' 2>/dev/null && return
    local python
    python=$("$root/scripts/find-python") || { say "no Python can import GNU Radio"; exit 1; }
    rm -rf "$build/cmake"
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

build_and_install() {
    need_packages g++ cmake ninja-build gnuradio gnuradio-dev libhwy-dev libfftw3-dev pybind11-dev \
        python3-dev python3-venv python3-numpy python3-scipy python3-tqdm \
        python3-threadpoolctl python3-matplotlib python3-h5py \
        python3-joblib libopenblas0-pthread
    make_venv
    if [[ ! -e $build/cmake/build.ninja ]]; then
        say "compiling; this takes a minute or two, once"
        quietly cmake -S "$root" -B "$build/cmake" -G Ninja \
            -DCMAKE_INSTALL_PREFIX="$venv" -DPython_EXECUTABLE="$venv/bin/python"
    fi
    quietly cmake --build "$build/cmake"
    quietly cmake --install "$build/cmake"
    export PATH=$venv/bin:$PATH
    # GNU Radio Companion and grcc run under the system's Python, not the venv's.
    PYTHONPATH=$(echo "$venv"/lib/python3*/site-packages)${PYTHONPATH:+:$PYTHONPATH}
    export PYTHONPATH GRC_BLOCKS_PATH=$venv/share/gnuradio/grc/blocks${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
