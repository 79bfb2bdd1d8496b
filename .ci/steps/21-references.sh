# The committed references are what the original does today, and programs built for the original
# run on our library.
source .ci/common.sh
source capi-tests/build.sh
need_original
need_ours

capi-tests/record "$C_BUILD/fresh"
for name in "${PARITY_PROGRAMS[@]}"; do
    program=$C_BUILD/original/$name
    echo "$name: the original, against the committed references"
    "$program"
    echo "$name: the same program on our library, against the fresh recording"
    bound=$(LD_LIBRARY_PATH=$OURS_DIR ldd "$program")
    grep -F "libtrlib.so.0.4 => $OURS_DIR/" <<<"$bound"
    LD_LIBRARY_PATH=$OURS_DIR "$program" --compare "$C_BUILD/fresh"
done
