# Sourced by ./run, ./run-tests and .ci/run, from the project's root.

# Numba has no wheels for them, and its build would fail after minutes with an obscure message.
refuse_intel_mac() {
    [ "$(uname -sm)" = "Darwin x86_64" ] || return 0
    echo "SEGA cannot be installed on an Intel Mac: its compiler, Numba, is not built for one. Use 'docker compose up'." >&2
    echo "If this Mac has Apple silicon, the shell runs under Rosetta: start 'arch -arm64 zsh', and try again." >&2
    exit 2
}

# uv fetches Python itself when the system's is too old.
ensure_uv() {
    refuse_intel_mac
    export PATH="$PATH:$PWD/.tools/bin"
    command -v uv >/dev/null && return
    echo "Installing uv into .tools" >&2
    { python3 -m venv .tools && .tools/bin/python -m pip install --quiet uv; } 2>/dev/null ||
        python3 -m pip install --quiet --upgrade --target .tools uv ||
        curl -LsSf https://astral.sh/uv/install.sh | env UV_UNMANAGED_INSTALL="$PWD/.tools/bin" sh
}

# Fails, doing nothing, unless this is root on a system with apt.
apt_install() {
    [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || return 1
    echo "Installing $*" >&2
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
