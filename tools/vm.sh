# shellcheck shell=bash
# ./dev vm [PYTEST OPTION...] Test the package under systemd, on emulated PCI NICs in QEMU. Needs root, and no KVM.
if ((EUID != 0)); then
  echo "./dev vm makes network namespaces and a root file system; run it as root." >&2
  exit 1
fi
need build package vm
released=3c1a8d9 # The upgrade starts from this commit's package.
vm=$PWD/build/vm
rm -rf "$vm/files" "$vm"/*.part
./dev package "$vm/files/new" >/dev/null

# Without optimisation it builds in a third of the time.
build_released() {
  rm -rf "$vm/source"
  mkdir "$vm/source"
  git archive "$released" | tar -x -C "$vm/source"
  cp tests/vm/released_preset.json "$vm/source/CMakeUserPresets.json"
  SOSGATE_PRESET=released "$vm/source/dev" package "$vm/$released.part" >"$vm/released.log"
  mv "$vm/$released.part" "$vm/$released"
  rm -rf "$vm/source"
}
if [[ ! -d $vm/$released ]]; then
  if ! git cat-file -e "$released^{commit}"; then
    echo "The upgrade test needs commit $released; fetch the whole history with git fetch --unshallow." >&2
    exit 1
  fi
  echo "Building the package of commit $released"
  build_released &
  building=$!
fi

mapfile -t packages < <(for field in Depends Recommends; do
  dpkg-deb --field "$vm"/files/new/sosgate_*.deb "$field"
done | tr , '\n' | awk '{ print $1 }' | sort -u)
image=$vm/image-$({ echo "${packages[*]}" && cat tests/vm/{image,agent}.sh; } | sha256sum | cut -c -12)
if [[ ! -d $image ]]; then
  echo "Building the guest"
  rm -rf "$vm"/image-*
  tests/vm/image.sh "$image" "${packages[@]}"
fi
[[ -z ${building:-} ]] || wait "$building"

cp -r "$vm/$released" "$vm/files/old"
cp tests/vm/in_guest/* tests/kit/sip.py tests/live/{hosts,rig}.py "$vm/files"
mke2fs -q -F -t ext4 -O ^has_journal -L files -d "$vm/files" "$vm/files.img" 200M >/dev/null
SOSGATE_VM_IMAGE=$image SOSGATE_VM_FILES=$vm/files.img "$PYTHON" -m pytest tests/vm "$@"
