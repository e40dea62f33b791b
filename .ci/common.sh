# Each step begins by sourcing this.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# What is not part of the project goes here, and stays for the next step.
tools=${EVISOR_CI_TOOLS:-$PWD/build/tools}
reporter=(--reporter .ci/reporter.cjs)
mocha=(node_modules/mocha/bin/mocha.js "${reporter[@]}")

# tool NAME PACKAGE: installs an npm package unless it is there, and prints its folder.
tool() {
  local folder=$tools/$1/node_modules/${2%@*}
  # --force admits a package for another processor.
  [[ -d $folder ]] || npm install --prefix "$tools/$1" --force --ignore-scripts --no-audit --no-fund --loglevel=error "$2" >&2 || return
  echo "$folder"
}

# node_of MAJOR [ARCH]: prints the path of that Node.
node_of() {
  local arch=${2:-$(node -p process.arch)} folder
  folder=$(tool "node-$1-$arch" "node-linux-$arch@$1") || return
  echo "$folder/bin/node"
}

pm2_folder() {
  tool pm2 pm2@7 >/dev/null || return
  echo "$tools/pm2/node_modules/.bin"
}

build() {
  node scripts/build.js
}

# tests_on MAJOR: the same addon and tests on another Node.
tests_on() {
  build
  local node
  node=$(node_of "$1")
  PATH=${node%/*}:$PATH
  [[ $(node --version) == "v$1."* ]]
  node "${mocha[@]}"
}

# Packs the package, and installs it in a new folder, $project, beside a script that tries it: installed.mjs.
install_tarball() {
  project=$(mktemp -d)
  trap 'rm -rf "$project"' EXIT
  local tarball
  tarball=$(npm pack --loglevel=error --pack-destination "$project" | tail -1)
  cp test/platform/installed.js "$project/installed.mjs"
  npm install --prefix "$project" --ignore-scripts --no-audit --no-fund "$project/$tarball"
}

# Ends a step that this machine cannot run. The summary repeats the reason.
leave_out() {
  echo "Left out: $*"
  exit 0
}
