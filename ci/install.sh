# shellcheck shell=bash
# Installs what a script in ci/ needs, unless it is already there. Source it from the repository's root.

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# install_package DEBIAN_PACKAGE
install_package() {
  local sudo=()
  [[ $EUID == 0 ]] || sudo=(sudo)
  {
    # .ci/run has two scripts running at once, and apt does not wait for its own lock.
    flock 9
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$1" 9<&-
  } 9</etc/apt
}

# need_program PROGRAM DEBIAN_PACKAGE
need_program() {
  type -P "$1" >/dev/null || install_package "$2"
}

# need_npm FOLDER
need_npm() {
  need_program npm npm
  [[ $1/node_modules/.package-lock.json -nt $1/package-lock.json ]] || npm ci --prefix "$1" --no-audit --no-fund
}

# need_python REQUIREMENTS: sets PYTHON to the interpreter of a venv that holds those packages.
need_python() {
  local venv=${CARGO_TARGET_DIR:-target}/venv/${1//\//-}
  # shellcheck disable=SC2034 # For the caller.
  PYTHON=$venv/bin/python
  cmp -s "$1" "$venv/installed.txt" && return
  _new_venv "$venv" --requirement "$1"
  cp "$1" "$venv/installed.txt"
}

# _new_venv FOLDER ARGUMENT…: installs packages of PyPI.
_new_venv() {
  # Debian's python3 has the venv module but cannot use it without this package.
  python3 -c 'import ensurepip' 2>/dev/null || install_package python3-venv
  python3 -m venv --clear "$1"
  "$1/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "${@:2}"
}

# The folder for the tools that the next functions install.
TOOLS=${TOOLS:-${CARGO_TARGET_DIR:-$PWD/target}/tools}

# _from_conda FOLDER ARGUMENT…: installs packages of conda-forge, and puts their programs on the PATH.
_from_conda() {
  local prefix=$TOOLS/$1
  if [[ $(cat "$prefix/installed.txt" 2>/dev/null) != "${*:2}" ]]; then
    rm -rf "$prefix"
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "${@:2}" >&2
    echo "${*:2}" >"$prefix/installed.txt"
  fi
  PATH=$prefix/bin:$PATH
}

# need_tool PROGRAM VERSION: takes the program from conda-forge, or else the one on the PATH.
need_tool() {
  if type -P micromamba >/dev/null; then
    _from_conda "$1" "$1=$2"
  elif ! type -P "$1" >/dev/null; then
    echo "error: install $1 $2, or micromamba, with which this script installs it" >&2
    exit 2
  fi
}

# need_rust VERSION [TARGET…]: makes that release the `cargo` of this script, from conda-forge or else
# by rustup.
need_rust() {
  local version=$1 target packages objects
  if ! type -P micromamba >/dev/null; then
    rustup toolchain install "$version" --profile minimal --component clippy --no-self-update
    for target in "${@:2}"; do rustup target add --toolchain "$version" "$target"; done
    export RUSTUP_TOOLCHAIN=$version
    return
  fi
  packages=("rust=$version" "rust-std-$(rustc --print host-tuple)=$version")
  for target in "${@:2}"; do
    case $target in
      # conda-forge has no standard library for these, so cargo builds it from its source.
      *-musl | *-windows-gnu)
        packages+=("rust-src=$version")
        export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
        ;;
      *) packages+=("rust-std-$target=$version") ;;
    esac
  done
  # Its dependencies are a second C compiler.
  _from_conda "rust-$version${2:+-$2}" --no-deps "${packages[@]}"
  if [[ ${2:-} == *-musl ]]; then
    # Zig links its own start-up objects. cargo-zigbuild drops rustc's, but only if they are at this path.
    objects=$(rustc --print target-libdir --target "$2")/self-contained
    mkdir -p "$objects"
    touch "$objects"/{crt1,rcrt1,crti,crtn,crtbegin,crtbeginS,crtend,crtendS}.o
  fi
}

# Makes `cargo zigbuild` work. Zig brings the C library and the linker for each target.
need_zigbuild() {
  local venv=$TOOLS/zigbuild packages=(cargo-zigbuild==0.24.1 ziglang==0.15.2)
  if [[ $(cat "$venv/installed.txt" 2>/dev/null) != "${packages[*]}" ]]; then
    _new_venv "$venv" "${packages[@]}"
    echo "${packages[*]}" >"$venv/installed.txt"
  fi
  PATH=$venv/bin:$PATH
}

# The release of Rust that builds what is shipped.
# shellcheck disable=SC2034 # For the callers.
DIST_RUST=1.94.0

# As `need_rust`, for the `rust-version` of Cargo.toml.
need_oldest_rust() {
  need_rust "$(sed -n 's/^rust-version = "\(.*\)"/\1.0/p' Cargo.toml)"
}
