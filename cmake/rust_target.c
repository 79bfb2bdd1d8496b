/* Spells out the Rust target that matches this compiler and its flags, for RustTarget.cmake. */
#include <limits.h> /* defines __GLIBC__ and _UCRT */

#if defined __x86_64__ || (defined _M_X64 && !defined _M_ARM64EC)
#define CPU "x86_64"
#elif defined __i386__ || defined _M_IX86
#define CPU "i686"
#elif (defined __aarch64__ && !defined __AARCH64EB__) || defined _M_ARM64
#define CPU "aarch64"
#elif defined __ARMEL__ && __ARM_ARCH >= 7
#define CPU "armv7"
#elif defined __ARMEL__ && __ARM_ARCH == 6
#define CPU "arm"
#elif defined __ARMEL__
#define CPU "armv5te"
#elif defined __powerpc64__ && defined __LITTLE_ENDIAN__
#define CPU "powerpc64le"
#elif defined __powerpc64__
#define CPU "powerpc64"
#elif defined __powerpc__
#define CPU "powerpc"
#elif defined __s390x__
#define CPU "s390x"
#elif defined __riscv && __riscv_xlen == 64
#define CPU "riscv64gc"
#elif defined __loongarch64
#define CPU "loongarch64"
#endif

#if defined __ARM_PCS_VFP && defined __arm__
#define ABI "eabihf"
#elif defined __arm__
#define ABI "eabi"
#elif defined __x86_64__ && defined __ILP32__
#define ABI "x32"
#else
#define ABI ""
#endif

#if defined __MINGW32__ && defined __clang__ && defined _UCRT
#define SYSTEM "pc-windows-gnullvm"
#elif defined __MINGW32__
#define SYSTEM "pc-windows-gnu"
#elif defined _MSC_VER
#define SYSTEM "pc-windows-msvc"
#elif defined __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__
#define SYSTEM "apple-darwin"
#elif defined __FreeBSD__
#define SYSTEM "unknown-freebsd"
#elif defined __ANDROID__ || defined __UCLIBC__ || defined __OHOS__
/* Linux, but neither of the two below. */
#elif defined __linux__ && defined __GLIBC__
#define SYSTEM "unknown-linux-gnu" ABI
#elif defined __linux__
#define SYSTEM "unknown-linux-musl" ABI
#endif

/* On any other platform this does not compile. */
static const char target[] = "rust_target[" CPU "-" SYSTEM "]";

int main(int count, char **arguments) {
    (void)arguments;
    return target[count];
}
