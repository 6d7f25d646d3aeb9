# shellcheck shell=bash
# ./dev debian13 [COMMAND]   Run the README's commands in a fresh Debian 13, and its package in another; or only COMMAND. Needs root.
if ((EUID != 0)); then
  echo "./dev debian13 makes root file systems and mounts in them; run it as root." >&2
  exit 1
fi
need debian13
work=$PWD/build/debian13
rm -rf --one-file-system "$work"
mkdir -p "$work"

# enter ROOT COMMANDS. What they mount and start ends with them. A plain chroot could not make namespaces.
enter() {
  # shellcheck disable=SC2016 # These are the inner shell's arguments.
  unshare --mount --pid --fork --kill-child bash -ec '
    mount --bind "$1" "$1"
    cd "$1"
    mount -t proc proc proc
    mount --rbind /sys sys
    mount --rbind /dev dev
    mount -t tmpfs tmpfs dev/shm
    mount -t tmpfs tmpfs run
    mount --move . /
    exec chroot . bash -ec "$2; exit"' - "$work/$1" "export PATH=/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 TMPDIR=/tmp; $2"
}

echo "Making a fresh Debian 13"
# This machine's own mirror, or else mmdebstrap's default.
# shellcheck disable=SC2016 # $(...) is apt's syntax.
mirror=$(apt-get indextargets --format 'deb $(REPO_URI) trixie main' 'Label: Debian' 'Identifier: Packages' | sed -n 1p)
mmdebstrap --quiet --variant=apt --dpkgopt=force-unsafe-io trixie "$work/builder" ${mirror:+"$mirror"} </dev/null
printf '%s localhost\n' 127.0.0.1 ::1 >"$work/builder/etc/hosts"
install /dev/stdin "$work/builder/usr/sbin/policy-rc.d" <<<'exit 101' # No package starts its server.
(($#)) || cp -a "$work/builder" "$work/node"

git clone --quiet --no-checkout . "$work/builder/src/sosgate"
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$work/builder/src/sosgate"
if [[ -d ../shared ]]; then # The acceptance cases and the public corpus.
  cp -rL ../shared "$work/builder/src"
  export SOSGATE_CORPUS=/src/shared/corpus
fi

# The package must bring all that it needs, and judge the demo's calls as the build did.
try_package() {
  local job='report night.pcap --csv --policy'
  enter builder "cd /src/sosgate; ./dev package; cd build/demo
    ../sosgate $job ../../examples/behind-pcscf.toml >/root/expected.csv"
  cp "$work"/builder/src/sosgate/build/{sosgate_*.deb,demo/night.pcap} "$work/node/root"
  enter node "cd /root; apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ./sosgate_*.deb >/dev/null
    sosgate check --config /etc/sosgate/sosgate.toml
    sosgate $job /usr/share/doc/sosgate/examples/behind-pcscf.toml >found.csv"
  cmp "$work"/{builder/root/expected,node/root/found}.csv
  grep -q tel: "$work/node/root/found.csv"
}

enter builder "cd /src/sosgate; ${*:-$(grep -oE '^\./dev [a-z]+' README.md)}"
(($#)) || try_package
rm -rf --one-file-system "$work"
echo "That passes on Debian 13."
