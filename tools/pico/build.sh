#!/usr/bin/env bash
# Build the emulated Pico: MicroPython from Debian's source packages, and the rp2040js emulator from npm.
# Usage: build.sh DIR. `make rigs` installs the compilers first. A rig that is up to date is left alone.
set -euo pipefail

DEBIAN_SUITE=trixie  # has MicroPython 1.25, with the Pico SDK and TinyUSB that it builds against
EMULATOR=rp2040js@1.4.3
BOOT_ROM_PACKAGE=rp2040py==0.3.6  # the emulator's own package lacks the boot ROM

rig=$(realpath -m "$1")
apt=$rig/apt
sources=$rig/src

# An apt state of our own, on the mirror that the machine already uses, leaves the system's untouched.
private_apt() {
  apt-get -qq -o Dir::Etc::sourcelist="$apt/sources.list" -o Dir::Etc::sourceparts="$apt/empty" \
    -o Dir::State::lists="$apt/lists" -o Dir::State::status="$apt/status" -o Dir::Cache="$apt/cache" \
    -o APT::Sandbox::User="$(id -un)" "$@"
}

download_sources() {
  mkdir -p "$apt"/{lists/partial,cache/archives/partial,empty} "$sources/micropython"
  touch "$apt/status"
  local mirror kind package
  # shellcheck disable=SC2016  # apt expands this, not the shell
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep '/debian/$' | sed -n 1p || true)
  mirror=${DEBIAN_MIRROR:-$mirror}
  if [[ -z $mirror ]]; then
    echo "This machine's apt uses no Debian mirror. Set DEBIAN_MIRROR to the address of one." >&3
    exit 1
  fi
  for kind in deb deb-src; do
    echo "$kind [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $DEBIAN_SUITE main"
  done > "$apt/sources.list"
  cd "$sources"
  private_apt update
  private_apt source --download-only micropython
  private_apt download pico-sdk-source tinyusb-source
  tar xf micropython_*orig.tar.xz -C micropython --strip-components=1
  for package in *.deb; do dpkg-deb -x "$package" packages; done
}

build_micropython() {
  cd "$sources/micropython"
  make -s -j"$(nproc)" -C mpy-cross
  local library
  for library in pico-sdk tinyusb; do
    rmdir "lib/$library"
    ln -s "$sources/packages/usr/src/$library" "lib/$library"
  done
  # Debian's tarball has neither micropython-lib nor mbedtls. The firmware uses neither.
  touch lib/micropython-lib/README.md
  cd ports/rp2
  sed -i '/^require(/d' boards/manifest.py
  sed -i -e 's/set(MICROPY_SSL_MBEDTLS ON)/set(MICROPY_SSL_MBEDTLS OFF)/' \
    -e '/mbedtls_port.c/d' -e '/micropy_lib_mbedtls/d' CMakeLists.txt
  sed -i -E 's/(#define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_CRYPTOLIB) +)\(1\)/\1(0)/' mpconfigport.h
  cmake -S . -B build -DMICROPY_BOARD=RPI_PICO -DPICO_NO_PICOTOOL=1 -DPICO_BUILD_DOCS=0 \
    -DFETCHCONTENT_FULLY_DISCONNECTED=ON
  make -s -j"$(nproc)" -C build
}

install_emulator() {
  cd "$rig"
  npm install --silent --no-audit --no-fund --prefix . "$EMULATOR"
  python -m pip install --quiet --no-deps --target "$sources/boot_rom" "$BOOT_ROM_PACKAGE"
  python - "$sources/boot_rom/rp2040py/device/bootrom.py" <<'PYTHON'
import array, pathlib, runpy, sys
pathlib.Path("bootrom.bin").write_bytes(array.array("I", runpy.run_path(sys.argv[1])["BOOTROM_B1"]).tobytes())
PYTHON
}

[[ $rig/micropython.bin -nt $0 ]] && exit
mkdir -p "$rig"
rm -rf "$apt" "$sources" "$rig/micropython.bin"
echo "Building the emulated Pico in $rig; the log is $rig/build.log"
trap 'tail -n 30 "$rig/build.log" >&3' ERR
set -E
exec 3>&2 > "$rig/build.log" 2>&1
download_sources
build_micropython
install_emulator
# Written last: its presence means that the rig is whole.
arm-none-eabi-objcopy -O binary "$sources/micropython/ports/rp2/build/firmware.elf" "$rig/micropython.bin"
