# shellcheck shell=bash
# What the commands of ./dev share. They run from the top of the checkout.

# Debian's own, which sees the python3-* packages whatever else is on the PATH.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1

# os_release KEY
os_release() {
  sed -n "s/^$1=//p" /etc/os-release | tr -d '"'
}

# The oldest Boost that will do. Debian 12's default one is older still.
boost_package() {
  local name oldest
  oldest=$(sed -n 's/^find_package(Boost \([0-9.]*\) .*/\1/p' classifier/CMakeLists.txt)
  # One that is installed comes first, because each removes the others.
  for name in $(dpkg-query -W -f '${db:Status-Status} ${Package}\n' 'libboost*-dev' 2>/dev/null | sed -n 's/^installed //p') \
    $(apt-cache pkgnames libboost | sort -V); do
    if [[ $name =~ ^libboost([0-9.]+)-dev$ ]] && dpkg --compare-versions "${BASH_REMATCH[1]}" ge "$oldest"; then
      echo "$name"
      return
    fi
  done
  echo libboost-dev
}

# listed GROUP...: the packages of these groups in tools/packages.txt.
listed() {
  awk -v groups=" $* " 'index(groups, " " $1 " ") { for (i = 2; i <= NF; i++) if (!seen[$i]++) print $i }' tools/packages.txt
}

# lacking GROUP...: those of them that are not installed.
lacking() {
  local package
  for package in $(listed "$@"); do
    [[ $package != libboost-dev ]] || package=$(boost_package)
    [[ $package != libboost-dev && $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      echo "$package"
  done
}

# need GROUP...: installs what is lacking. On another system it names the packages, and the build finds out.
need() {
  local package missing as_root=()
  if [[ ! "$(os_release ID) $(os_release VERSION_ID)" =~ ^debian\ 1[23]$ ]]; then
    {
      echo "./dev installs packages only on Debian 12 and 13. Here, install what Debian has in these, with" \
        "DPDK 22.11, Boost 1.81, CMake 3.25 and GCC 12, or later ones:"
      listed "$@" | xargs echo
    } | fold -sw 120 >&2
    return
  fi
  [[ -n $(lacking "$@") ]] || return 0
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  mapfile -t missing < <(lacking "$@")
  echo "Installing: ${missing[*]}"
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
