#!/usr/bin/env bash
# image.sh FOLDER PACKAGE...: builds the guest, Debian 12 with these packages, as root.img, vmlinuz and initrd.img.
# The guest has no network of its own, so what sosgate's packages depend on must be in it already.
set -euo pipefail
folder=$1
shift
here=$(dirname "$(readlink -f "$0")")
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/root

mkdir -p "$work"/first/etc/{initramfs-tools/conf.d,systemd/system/multi-user.target.wants}
cd "$work/first"
printf 'MODULES=list\nCOMPRESS=gzip\nCOMPRESSLEVEL=1\nRESUME=none\n' >etc/initramfs-tools/conf.d/guest
install -D "$here/agent.sh" usr/local/sbin/agent
cat >etc/systemd/system/agent.service <<'UNIT'
[Service]
ExecStart=/usr/local/sbin/agent
Restart=always
UNIT
ln -s ../agent.service etc/systemd/system/multi-user.target.wants/
# Each of these would take seconds of an emulated processor.
for unit in {apt-daily,apt-daily-upgrade,dpkg-db-backup,e2scrub_all,fstrim,logrotate}.timer e2scrub_reap.service \
  getty.target {kamailio,systemd-logind,systemd-binfmt,ldconfig,modprobe@}.service; do
  ln -s /dev/null "etc/systemd/system/$unit"
done
cd "$work"

# This machine's own sources of Debian 12, without those of other vendors.
# shellcheck disable=SC2016 # $(...) is apt's syntax.
apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Origin: Debian' 'Identifier: Packages' \
  'Component: main' | sort -u >sources.list
packages=(linux-image-amd64 systemd-sysv udev dbus kmod pciutils iproute2 procps sudo curl python3 kamailio "$@")
# shellcheck disable=SC2016 # $1 is the hook's argument.
mmdebstrap --quiet --variant=apt --include="${packages[*]}" \
  --dpkgopt='force-unsafe-io' --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt='path-exclude=/usr/share/man/*' \
  --dpkgopt='path-exclude=/lib/modules/*/kernel/sound/*' --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/gpu/*' \
  --dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/media/*' \
  --setup-hook='cp -a first/etc "$1"' \
  --essential-hook='cp -a first/usr "$1"' \
  --essential-hook='mkdir -p "$1/usr/share/initramfs-tools/modules.d"' \
  --essential-hook='printf "%s\n" virtio_pci virtio_blk ext4 crc32c_generic >"$1/usr/share/initramfs-tools/modules.d/guest"' \
  bookworm "$root" sources.list
echo guest >"$root/etc/hostname"
echo '127.0.0.1 localhost guest' >"$root/etc/hosts"
: >"$root/etc/resolv.conf"
echo 'LABEL=files /mnt ext4 ro' >"$root/etc/fstab"

mkdir image
mv "$root"/boot/vmlinuz-* image/vmlinuz
mv "$root"/boot/initrd.img-* image/initrd.img
mke2fs -q -t ext4 -d "$root" image/root.img 3G >/dev/null
mv image "$folder.part"
mv "$folder.part" "$folder"
