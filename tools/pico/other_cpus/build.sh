#!/usr/bin/env bash
# Build MicroPython for qemu-user, to run the native modules that the Pico cannot: Cortex-M4F and RISC-V.
# Usage: build.sh DIR, after ../build.sh has put MicroPython's source there. It needs ziglang.
set -euo pipefail

rig=$(realpath "$1")
variant=$(dirname "$(realpath "$0")")

build() {
  local name=$1 target=$2 emitter=$3
  [[ $rig/$name/micropython -nt $0 && $rig/$name/micropython -nt $rig/micropython.bin ]] && return
  echo "Building MicroPython for $name; the log is $rig/$name.log"
  rm -rf "${rig:?}/$name"
  make -C "$rig/src/micropython/ports/unix" -j"$(nproc)" VARIANT_DIR="$variant" BUILD="$rig/$name" \
    CC="$zig cc -target $target" CPP="cc -E" CFLAGS_EXTRA="-DMICROPY_EMIT_$emitter=1 -g0" \
    COPT="-O0 -fno-sanitize=undefined" CWARN=-w LDFLAGS_ARCH=-static STRIP= SIZE=true \
    > "$rig/$name.log" 2>&1 || { tail -n 30 "$rig/$name.log" >&2 && exit 1; }
}

zig=$(python -c 'import pathlib, ziglang; print(pathlib.Path(ziglang.__file__).with_name("zig"))')
build arm thumb-linux-musleabihf THUMB
build riscv32 riscv32-linux-musl RV32
