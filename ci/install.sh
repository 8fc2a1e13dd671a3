# shellcheck shell=bash
# Installs what a script in ci/ needs, unless it is already there. Source it from the repository's root.

# install_package DEBIAN_PACKAGE
install_package() {
  local sudo=()
  [[ $EUID == 0 ]] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$1"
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
