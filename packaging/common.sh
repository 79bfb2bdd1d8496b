# Sourced by the scripts that take one optional FOLDER. Sets root, the checkout; out, that folder;
# work, a temporary one; and commit, version and date, which describe HEAD.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
if [ $# -gt 1 ] || [[ ${1:-} == -* ]]; then
    echo "Usage: $0 [FOLDER]" >&2
    exit 2
fi
if [ ! -e "$root/.git" ]; then
    echo "$0 needs a git checkout of trlib." >&2
    exit 1
fi
mkdir -p "${1:-$root/target/dist}"
out=$(cd "${1:-$root/target/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

commit=$(git -C "$root" rev-parse HEAD)
version=$(git -C "$root" show "$commit:Cargo.toml" | sed -n 's/^version = "\(.*\)"/\1/p')
date=$(git -C "$root" log -1 --format=%ct "$commit")

# Unpacks HEAD into $work/trlib-$version.
unpack() { git -C "$root" archive --prefix="trlib-$version/" "$commit" | tar -x -C "$work"; }

# Prints that folder as a tar.gz. The same commit gives the same bytes.
pack() {
    tar -c -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX \
        --mtime="@$date" "trlib-$version" | gzip -n
}
