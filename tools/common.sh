# shellcheck shell=bash
# What the commands of ./dev share. They run from the top of the checkout.

# Debian's own, which sees the python3-* packages whatever else is on the PATH.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1

# need GROUP...: installs the missing packages of these groups in tools/packages.txt.
need() {
  local group package missing=() as_root=()
  for group in "$@"; do
    while read -r package; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done < <(awk -v group="$group" '$1 == group { for (i = 2; i <= NF; i++) print $i }' tools/packages.txt)
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  # Debian starts a server when it is installed. The tests start their own.
  for package in "${missing[@]}"; do
    if [[ $package =~ ^(etcd-server|kamailio|prometheus)$ && -d /run/systemd/system ]]; then
      "${as_root[@]}" systemctl disable --now --quiet "${package%-server}.service"
    fi
  done
}

# build PRESET [TARGET...]
build() {
  local preset=$1 folder=build/$1
  shift
  if [[ $preset == default ]]; then
    folder=build
    preset=${SOSGATE_PRESET:-default}
  fi
  cmake --preset "$preset" --log-level=WARNING >/dev/null
  ninja -C "$folder" -j "${SOSGATE_JOBS:-$(nproc)}" "$@"
}
