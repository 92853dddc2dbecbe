# shellcheck shell=bash
# Functions for the run scripts, which set $root to the checkout. All messages go to stderr.
: "${root:?}"

# What a Debian package provides, as a command or a header, to look for on other systems.
provided_by() {
  case $1 in
    g++) echo "command ${CXX:-c++}" ;;
    libeigen3-dev) echo "header eigen3/Eigen/Core" ;;
    libboost-dev) echo "header boost/math/special_functions/gamma.hpp" ;;
    libnlopt-dev) echo "header nlopt.h" ;;
    nlohmann-json3-dev) echo "header nlohmann/json.hpp" ;;
    libpugixml-dev) echo "header pugixml.hpp" ;;
    libcli11-dev) echo "header CLI/CLI.hpp" ;;
    catch2) echo "header catch2/catch.hpp" ;;
    libbenchmark-dev) echo "header benchmark/benchmark.h" ;;
    libclang-rt-16-dev | libc++-16-dev | libc++abi-16-dev) echo "command clang++-16" ;;
    python3-venv) echo "command python3" ;;
    *) echo "command $1" ;;
  esac
}

is_debian() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

is_present() {
  if is_debian; then
    [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
    return
  fi
  local kind name prefix prefixes
  read -r kind name <<<"$(provided_by "$1")"
  if [[ $kind == command ]]; then
    command -v "$name" >/dev/null
    return
  fi
  IFS=: read -ra prefixes <<<"/usr:/usr/local:/opt/homebrew:/opt/local:${CMAKE_PREFIX_PATH:-}"
  for prefix in "${prefixes[@]}"; do
    if [[ -e $prefix/include/$name ]]; then return 0; fi
  done
  return 1
}

# require PACKAGE...: installs the Debian packages that are missing. Elsewhere it names them and fails.
require() {
  local package missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
  for package in "$@"; do
    is_present "$package" || missing+=("$package")
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ! is_debian; then
    echo "Install these, or add their prefixes to CMAKE_PREFIX_PATH:"
    for package in "${missing[@]}"; do echo "  the $(provided_by "$package") (on Debian: $package)"; done
    return 1
  fi
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}"
      return 1
    fi
    as_root=(sudo "${as_root[@]}")
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get -qq update || echo "Going on with the package lists as they are."
  "${as_root[@]}" apt-get -qq install --yes --no-install-recommends "${missing[@]}" >/dev/null
} >&2 </dev/null

# require_library [PACKAGE...]: what the library and its program need, and these packages too.
require_library() {
  require g++ cmake make libeigen3-dev libboost-dev libnlopt-dev nlohmann-json3-dev libpugixml-dev libcli11-dev "$@"
}

cores() { getconf _NPROCESSORS_ONLN; }

# configure FOLDER [OPTION...]: a Release build of the checkout, silent unless it fails.
configure() {
  local folder=$1 log
  shift
  if ! log=$(cmake -S "$root" -B "$folder" -DCMAKE_BUILD_TYPE=Release "$@" 2>&1); then
    echo "$log"
    return 1
  fi
} >&2 </dev/null

# build FOLDER TARGET...: shows the compiler's steps as they start, and nothing when all is up to date.
build() {
  local folder=$1
  shift
  cmake --build "$folder" --parallel "$(cores)" --target "$@" |
    { grep --line-buffered -v -e 'Built target' -e 'no work to do' -e 'Re-checking globbed' || true; }
} >&2 </dev/null

# python_environment FOLDER REQUIREMENTS: a virtual environment with these pinned packages.
python_environment() {
  if cmp -s "$2" "$1/requirements.txt"; then return; fi
  require python3-venv
  echo "Installing into $1: $(grep -v '^#' "$2" | xargs)"
  python3 -m venv --clear "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check --requirement "$2"
  cp "$2" "$1/requirements.txt"
} >&2 </dev/null

# conda_environment FOLDER NAME VERSION: an environment with this package of conda-forge. Fails if it cannot be made.
conda_environment() {
  local installer
  if compgen -G "$1/conda-meta/$2-$3-*.json" >/dev/null; then return; fi
  for installer in micromamba mamba conda; do
    command -v "$installer" >/dev/null || continue
    echo "Installing into $1: $2 $3"
    "$installer" create --quiet --yes --prefix "$1" --override-channels --channel conda-forge "$2=$3"
    return
  done
  echo "Installing $2 needs micromamba, mamba or conda."
  return 1
} >&2 </dev/null
