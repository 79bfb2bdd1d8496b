# The one-call solver's promises on large problems in all combinations, too slow for `cargo test`.
source .ci/common.sh

# --install leaves a copy of the tests for the next run, which then disturbs no other step's build.
tests=$TARGET_DIR/order-2000 name=promises::at_order_2000_in_all_combinations
if [ "${1:-}" = --install ] || [ ! -e "$tests" ]; then
    cp "$(cargo test --locked --test suite --no-run --message-format json-render-diagnostics |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')" "$tests"
fi
[ "${1:-}" != --install ] || exit 0
trap 'rm "$tests"' EXIT

report=$("$tests" --ignored --exact "$name") || fail "$report"
grep 'test result: ok. 1 passed' <<<"$report" || fail "there is no test $name"
