# The MPI launcher opens no port to the network, and the example reaches the closed form's
# objective on 1, 2 and 4 ranks.
source .ci/common.sh
need_debian openmpi-bin libopenmpi-dev iproute2
export CFLAGS=-Werror

# A rank reports the interfaces that it sees, and the addresses on which its launcher listens.
report='ip -o link show up | cut -d" " -f2; ss -Hltunp | grep "pid=$PPID," | awk "{print \$5}"'
isolated=()
for namespaces in -rn -n; do
    ! unshare "$namespaces" ip link set lo up 2>/dev/null ||
        isolated=(unshare "$namespaces" sh -c 'ip link set lo up && exec "$@"' -)
done
if [ ${#isolated[@]} -gt 0 ]; then
    seen=$(examples/mpi/launch 1 sh -c "$report" | grep ':$')
    [ "$seen" = lo: ] || fail "the launcher can reach the interfaces $seen"
    echo "in its namespace the launcher has loopback alone"
else
    echo "NOT CHECKED: this system allows no network namespace"
fi

# The same on a system that allows none.
refusing=$TARGET_DIR/no-namespaces
mkdir -p "$refusing"
printf '#!/bin/sh\nexit 1\n' >"$refusing/unshare"
chmod +x "$refusing/unshare"
without_namespace() { "${isolated[@]}" env PATH="$refusing:$PATH" "$@"; }
seen=$(without_namespace examples/mpi/launch 1 sh -c "$report" | grep ':[0-9]') ||
    fail "found no port of the launcher"
! grep -vE '^(127\.0\.0\.1|\[::1\]):' <<<"$seen" || fail "the launcher listens beyond loopback"
echo "without a namespace the launcher listens on" $seen

python3 examples/mpi/check.py
without_namespace examples/mpi/run 2 | grep 'ordinary: converged'
