# shellcheck shell=bash
# ./dev package [FOLDER]     Build the Debian packages of the program and the library, into build/ or FOLDER.
need build package
build default sosgate sosgate-load

source=$PWD
folder=$(realpath -m "${1:-build}")
version=$(build/sosgate --version | cut -d ' ' -f 2)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
program=$work/debian/sosgate library=$work/debian/libsosgate0 headers=$work/debian/libsosgate-dev
umask 022

DESTDIR=$program cmake --install build --prefix /usr --component program >/dev/null
install build/sosgate-load "$program/usr/bin"
while read -r from to; do
  install -D -m 644 "$from" "$program/$to"
done <<'FILES'
deploy/sosgate.service       usr/lib/systemd/system/sosgate.service
deploy/debian/sysusers.conf  usr/lib/sysusers.d/sosgate.conf
deploy/debian/logrotate      etc/logrotate.d/sosgate
deploy/debian/policy.toml    etc/sosgate/policy.toml
examples/sosgate.toml        etc/sosgate/sosgate.toml
deploy/debian/conffiles      DEBIAN/conffiles
FILES
install deploy/debian/{pre,post}{inst,rm} "$program/DEBIAN"
gzip -9n "$program/usr/share/man/man1/sosgate.1"
ln -s sosgate.1.gz "$program/usr/share/man/man1/sosgate-load.1.gz"

DESTDIR=$headers cmake --install build --prefix /usr --component library >/dev/null
mkdir -p "$library"/{DEBIAN,usr/lib} "$headers"/{DEBIAN,usr/lib/pkgconfig}
mv "$headers"/usr/lib/libsosgate.so.* "$library/usr/lib"
sed "s/@VERSION@/$version/" deploy/debian/sosgate.pc >"$headers/usr/lib/pkgconfig/sosgate.pc"
echo "libsosgate 0 libsosgate0 (>= $version)" >"$library/DEBIAN/shlibs"
echo 'activate-noawait ldconfig' >"$library/DEBIAN/triggers"

# DPDK loads these at run time, so dpkg-shlibdeps cannot see them. The names of their packages change with DPDK's ABI.
drivers=$(realpath -e "$(pkgconf --variable=libdir libdpdk)"/librte_{mempool_ring,net_{af_xdp,null,pcap}}.so \
  "$(pkgconf --variable=libdir libdpdk)"/librte_net_{bnxt,e1000,i40e,iavf,ice,igc,ixgbe,mlx5,virtio,vmxnet3}.so |
  xargs dpkg-query --search | cut -d : -f 1 | paste -sd ,)

cd "$work" || exit
cp "$source/deploy/debian/control" debian/
printf 'sosgate (%s) %s; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' "$version" "$(os_release VERSION_CODENAME)" "$version" \
  "$(sed -n 's/^Maintainer: //p' debian/control)" "$(date -uR -r "$source/build/sosgate")" >debian/changelog
mkdir -p "$folder"
for root in "$program" "$library" "$headers"; do
  package=${root##*/}
  install -D -m 644 -t "$root/usr/share/doc/$package" "$source/deploy/debian/copyright"
  gzip -9n <debian/changelog >"$root/usr/share/doc/$package/changelog.gz"
  : >debian/substvars
  mapfile -t binaries < <(find "$root" -type f \( -path '*/usr/bin/*' -o -name '*.so.*' \))
  if ((${#binaries[@]})); then
    strip --strip-unneeded --remove-section=.comment --remove-section=.note "${binaries[@]}"
    dpkg-shlibdeps --warnings=0 "${binaries[@]}"
  fi
  (cd "$root" && find . -type f ! -path './DEBIAN/*' ! -path './etc/*' -printf '%P\0' | sort -z | xargs -0 md5sum) \
    >"$root/DEBIAN/md5sums"
  dpkg-gencontrol -Vdpdk:Drivers="$drivers" -p"$package" -P"$root"
  dpkg-deb --root-owner-group -Zgzip --build "$root" "$folder"
done
