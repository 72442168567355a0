# shellcheck shell=bash disable=SC2154 # toolchain.sh, which comes first, sets firmware_folder.
# Sets up the Python that emulates the Nucleo. Sourced after toolchain.sh.

python_folder=$firmware_folder/target/python
export PYTHONPYCACHEPREFIX=$python_folder/bytecode

# need_python_packages FILE
#
# Installs the pinned packages of virtual_nucleo/FILE in a virtual environment, once.
need_python_packages() {
  local wanted=$firmware_folder/virtual_nucleo/$1 installed=$python_folder/$1
  if ! "$python_folder/bin/python" -c 'import pip' 2>/dev/null; then
    need_commands python3:python3
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))' || missing "Python 3.10 or later"
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv ||
      missing "Python's venv module"
    python3 -m venv --clear "$python_folder"
  fi
  cmp -s "$wanted" "$installed" && return
  echo "installing with pip, under $python_folder: $(xargs <"$wanted")" >&2
  "$python_folder/bin/python" -m pip install --quiet --disable-pip-version-check -r "$wanted" >&2 ||
    missing "the Python packages in $wanted"
  cp "$wanted" "$installed"
}

# emulate_nucleo IMAGE [--tunes-at-boot]
emulate_nucleo() {
  need_python_packages requirements.txt
  need_defmt_print
  PYTHONPATH=$firmware_folder "$python_folder/bin/python" -m virtual_nucleo "$@"
}
