#!/usr/bin/env bash
# Build MicroPython for qemu-user, to run the native modules that the Pico cannot. Each is built with its
# module's own compiler.
# Usage: build.sh DIR [MODULE...], after ../build.sh has put MicroPython's source there.
set -euo pipefail

rig=$(realpath "$1")
shift
port=$(dirname "$(realpath "$0")")
root=$(realpath "$port/../../..")
(($#)) || set -- armv7emsp rv32imc xtensawin

for name in "$@"; do
  program=$rig/$name/micropython
  [[ $program -nt $rig/micropython.bin && -z $(find "$port" -newer "$program") ]] && continue
  echo "Building MicroPython for $name; the log is $rig/$name.log"
  compiler=$(cd "$root" && python -c "from tools.board_modules.build import compiler; print(*compiler('$name'))")
  [[ $name == xtensawin ]] && extra=$root/firmware/native/arithmetic.c || extra=-lgcc
  # Zig cannot preprocess several files at once. That step only collects names, so the host's compiler will do.
  [[ $name == rv32imc ]] && preprocessor="cc -E" || preprocessor="$compiler -E"
  make -C "$rig/src/micropython/ports" -f "$port/port.mk" -j"$(nproc)" PORT="$port" BUILD="$rig/$name" \
    COMPILER="$compiler" CPP="$preprocessor" EXTRA="$extra" "$program" > "$rig/$name.log" 2>&1 ||
    { tail -n 30 "$rig/$name.log" >&2 && exit 1; }
done
