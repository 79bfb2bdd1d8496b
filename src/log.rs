//! Log lines as data. A [`Sink`] turns them into text, so the solvers never format anything.

/// One piece of a log line.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Text(&'a str),
    /// Printed as C's `%6ld`.
    Count(usize),
    /// Printed as C99's `%14e`.
    Number(f64),
}

/// Where lines go.
pub trait Sink {
    /// Writes one line, after `prefix` or else after the sink's own prefix.
    fn write(&self, prefix: Option<&str>, parts: &[Part]);

    fn takes_unicode(&self) -> bool;
}

struct Nowhere;

impl Sink for Nowhere {
    fn write(&self, _: Option<&str>, _: &[Part]) {}

    fn takes_unicode(&self) -> bool {
        false
    }
}

/// A sink and how much to tell it. Built on every call, so it is small.
#[derive(Clone, Copy)]
pub struct Log<'a> {
    sink: &'a dyn Sink,
    level: isize,
    inner: bool,
}

impl<'a> Log<'a> {
    pub const SILENT: Log<'static> = Log { sink: &Nowhere, level: 0, inner: false };

    pub fn new(sink: &'a dyn Sink, level: isize) -> Self {
        Self { sink, level, inner: false }
    }

    /// The log of the tridiagonal solver: one level quieter, under its own prefix.
    pub fn inner(&self) -> Self {
        Self { level: self.level.saturating_sub(1), inner: true, ..*self }
    }

    pub fn is_on(&self) -> bool {
        self.level > 0
    }

    pub fn unicode(&self) -> bool {
        self.sink.takes_unicode()
    }

    #[inline]
    pub fn line(&self, parts: &[Part]) {
        if self.is_on() {
            self.sink.write(self.inner.then_some(" TR "), parts);
        }
    }

    /// Names the cause of a refusal.
    #[cold]
    pub fn invalid(self, name: &str, fault: &str) {
        self.line(&["invalid input: ", name, " ", fault].map(Part::Text));
    }
}
