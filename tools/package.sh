# shellcheck shell=bash
# ./dev package [FOLDER]     Build the Debian package, into build/ or FOLDER.
need build package
build default sosgate

source=$PWD
folder=$(realpath -m "${1:-build}")
version=$(build/sosgate --version | cut -d ' ' -f 2)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/sosgate
umask 022

DESTDIR=$root cmake --install build --prefix /usr --component program >/dev/null
strip --remove-section=.comment --remove-section=.note "$root/usr/bin/sosgate"
while read -r from to; do
  install -D -m 644 "$from" "$root/$to"
done <<'FILES'
deploy/sosgate.service       lib/systemd/system/sosgate.service
deploy/debian/sysusers.conf  usr/lib/sysusers.d/sosgate.conf
deploy/debian/logrotate      etc/logrotate.d/sosgate
deploy/debian/policy.toml    etc/sosgate/policy.toml
examples/sosgate.toml        etc/sosgate/sosgate.toml
deploy/debian/copyright      usr/share/doc/sosgate/copyright
deploy/debian/conffiles      DEBIAN/conffiles
FILES
install deploy/debian/{postinst,prerm,postrm} "$root/DEBIAN"

cd "$work" || exit
cp "$source/deploy/debian/control" debian/
printf 'sosgate (%s) bookworm; urgency=medium\n\n  * Release %s.\n\n -- %s  %s\n' "$version" "$version" \
  "$(sed -n 's/^Maintainer: //p' debian/control)" "$(date -uR -r "$source/build/sosgate")" >debian/changelog
gzip -9n <debian/changelog >"$root/usr/share/doc/sosgate/changelog.gz"
gzip -9n "$root/usr/share/man/man1/sosgate.1"
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)

dpkg-shlibdeps --warnings=0 "$root/usr/bin/sosgate"
dpkg-gencontrol -P"$root"
mkdir -p "$folder"
dpkg-deb --root-owner-group --build "$root" "$folder"
