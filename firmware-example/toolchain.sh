# shellcheck shell=bash
# Finds or installs what the firmware needs. Sourced by ./run, by the scripts in c/ and by .ci/run.

PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"

missing() {
  echo "missing: $1" >&2
  exit 1
}

# Fails where there is no apt-get or no way to run it as root, or if a package would have to go.
install_packages() {
  local as_root=""
  command -v apt-get >/dev/null || return 1
  if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || return 1
    as_root=sudo
  fi
  echo "installing with apt-get: $*" >&2
  $as_root apt-get update -qq >&2 || true
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-remove --no-install-recommends "$@" >/dev/null
}

# need_commands COMMAND:PACKAGE...
need_commands() {
  local pair
  for pair in "$@"; do
    command -v "${pair%:*}" >/dev/null || install_packages "${pair#*:}" || missing "${pair%:*}"
  done
}

# unpack_packages FOLDER PACKAGE...
#
# Unpacks packages, and what they need that is not installed, without root and without changing the
# system. Installing QEMU can displace another version's tools.
unpack_packages() {
  local folder=$1 wanted
  shift
  command -v apt-get >/dev/null || return 1
  echo "unpacking under $folder: $*" >&2
  mkdir -p "$folder"/apt/{lists/partial,archives/partial,debs}
  local apt=(apt-get -qq -o "Dir::State::Lists=$folder/apt/lists" -o "Dir::Cache=$folder/apt"
    -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update >&2 || return
  mapfile -t wanted < <("${apt[@]}" --simulate --no-install-recommends install "$@" | awk '$1 == "Inst" { print $2 }')
  (cd "$folder/apt/debs" && "${apt[@]}" download "${wanted[@]}" >&2) || return
  for package in "$folder"/apt/debs/*.deb; do
    dpkg-deb --extract "$package" "$folder" || return
  done
  rm -r "$folder/apt"
}

firmware_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# Sets `emulator` to the command that starts QEMU.
# shellcheck disable=SC2034 # The caller uses it.
need_emulator() {
  emulator=(qemu-system-arm)
  command -v qemu-system-arm >/dev/null && return
  local folder=$firmware_folder/target/emulator libraries
  if [ ! -e "$folder/complete" ]; then
    unpack_packages "$folder" qemu-system-arm ||
      missing "qemu-system-arm. Install QEMU with your package manager, for example: brew install qemu"
    touch "$folder/complete"
  fi
  libraries=$(find "$folder" -name '*.so*' -printf '%h\n' | sort -u | paste -sd:)
  emulator=(env "LD_LIBRARY_PATH=$libraries" "$folder/usr/bin/qemu-system-arm")
}

need_defmt_print() {
  command -v cargo >/dev/null || missing "cargo. Install Rust through rustup."
  command -v defmt-print >/dev/null && return
  echo "installing with cargo: defmt-print, which decodes the firmware's log (about a minute)" >&2
  (cd / && cargo install --quiet --debug --locked --version 1.2.0 defmt-print) ||
    missing "defmt-print. Install it with: cargo install defmt-print"
}

has_target() { [ -d "$(rustc --print target-libdir --target "$1" 2>/dev/null)" ]; }

has_debian_rust() {
  [ -x /usr/bin/cargo ] && [ -x /usr/bin/cargo-clippy ] &&
    [ -d "$(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library" ]
}

add_target() {
  command -v rustup >/dev/null || return 1
  echo "installing with rustup: the $1 target" >&2
  rustup target add "$1" >&2
}

# cross_cargo TARGET SUBCOMMAND [ARGUMENT]...
#
# Plain cargo where the target is installed or rustup can add it. Otherwise Debian's Rust builds
# `core` from source, and borrows the linker from the other toolchain.
# PARETUNE_TOOLCHAIN=debian forces that route.
cross_cargo() {
  local target=$1 subcommand=$2 linker
  shift 2
  if [ "${PARETUNE_TOOLCHAIN:-}" != debian ]; then
    if has_target "$target" || { ! has_debian_rust && add_target "$target"; }; then
      cargo "$subcommand" --target "$target" "$@"
      return
    fi
  fi
  has_debian_rust || install_packages rustc-web cargo-web rust-web-src rust-web-clippy ||
    missing "the Rust target $target. Add it with: rustup target add $target"
  linker=$(find "$(rustc --print sysroot)/lib/rustlib" -name rust-lld | head -n 1)
  [ -n "$linker" ] || missing "rust-lld, which comes with any toolchain from rustup"
  local command=(/usr/bin/cargo "$subcommand")
  # Cargo would find rustup's clippy first.
  if [ "$subcommand" = clippy ]; then command=(/usr/bin/cargo-clippy clippy); fi
  env PATH="/usr/bin:$PATH" CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
    "CARGO_TARGET_$(echo "$target" | tr 'a-z-' 'A-Z_')_LINKER=$linker" \
    "${command[@]}" -Zbuild-std=core --target "$target" "$@"
}
