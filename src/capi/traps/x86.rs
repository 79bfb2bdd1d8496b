//! The floating-point environment on x86, straight from its registers. The functions of `fenv.h`
//! also save the whole x87 unit, which takes longer than a CG step.

use std::arch::asm;
use std::mem::MaybeUninit;

/// The bits of MXCSR that mask the six traps of SSE.
const SSE_MASKS: u32 = 0x1f80;
/// Those that choose the rounding mode. Both are clear for rounding to nearest.
const SSE_ROUNDING: u32 = 0x6000;
/// Our own arithmetic is all SSE, but `exp` and `log` of these platforms use the x87 unit.
const USES_X87: bool = cfg!(any(target_arch = "x86", all(windows, target_env = "gnu")));

/// A thread's traps, flags and rounding mode.
#[derive(Clone, Copy, Default)]
pub struct Environment {
    sse: u32,
    x87: Option<X87>,
}

impl Environment {
    /// Masks all traps, rounds to nearest, and returns the environment from before.
    #[inline(always)]
    pub fn save_and_mask() -> Self {
        let sse = read_mxcsr();
        if sse & (SSE_MASKS | SSE_ROUNDING) != SSE_MASKS {
            write_mxcsr((sse | SSE_MASKS) & !SSE_ROUNDING);
        }
        Self { sse, x87: USES_X87.then(X87::save_and_mask) }
    }

    /// Makes this the thread's environment again.
    #[inline(always)]
    pub fn restore(self) {
        // Writing an unchanged value is cheaper than reading the register to compare.
        write_mxcsr(self.sse);
        if let (true, Some(x87)) = (USES_X87, self.x87) {
            x87.restore();
        }
    }
}

#[inline(always)]
fn read_mxcsr() -> u32 {
    let mut value = MaybeUninit::uninit();
    // SAFETY: the instruction writes these four bytes and nothing else.
    unsafe {
        asm!("stmxcsr [{}]", in(reg) value.as_mut_ptr(), options(nostack, preserves_flags));
        value.assume_init()
    }
}

#[inline(always)]
fn write_mxcsr(value: u32) {
    // SAFETY: the value was read from this register. At most its masks and rounding mode differ.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &value, options(nostack)) }
}

#[derive(Clone, Copy)]
struct X87 {
    control: u16,
    status: u16,
}

impl X87 {
    /// The six masks in the control word, and the six flags in the status word.
    const EXCEPTIONS: u16 = 0x3f;
    /// The rounding mode in the control word, as in MXCSR.
    const ROUNDING: u16 = 0xc00;

    fn save_and_mask() -> Self {
        let saved = Self::read();
        let control = (saved.control | Self::EXCEPTIONS) & !Self::ROUNDING;
        if control != saved.control {
            Self { control, ..saved }.write();
        }
        saved
    }

    fn restore(self) {
        let now = Self::read();
        if now.control != self.control || (now.status ^ self.status) & Self::EXCEPTIONS != 0 {
            self.write();
        }
    }

    fn read() -> Self {
        let (mut control, mut status) = (0, 0);
        // SAFETY: each instruction writes its two bytes and nothing else.
        unsafe {
            asm!("fnstcw [{}]", in(reg) &mut control, options(nostack, preserves_flags));
            asm!("fnstsw [{}]", in(reg) &mut status, options(nostack, preserves_flags));
        }
        Self { control, status }
    }

    /// The flags can be set only by loading a whole image of the unit's environment.
    fn write(self) {
        let mut image = [0_u16; 14];
        // SAFETY: the image has the 28 bytes that these instructions use. Only its control word
        // and its flags change between them.
        unsafe {
            asm!("fnstenv [{}]", in(reg) image.as_mut_ptr(), options(nostack));
            image[0] = self.control;
            image[2] = (image[2] & !Self::EXCEPTIONS) | (self.status & Self::EXCEPTIONS);
            asm!("fldenv [{}]", in(reg) image.as_ptr(), options(nostack));
        }
    }
}
