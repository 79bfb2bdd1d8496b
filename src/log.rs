//! Log lines as data. A [`Sink`] turns them into text, so the solvers never format anything.

/// One piece of a log line.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Text(&'a str),
    /// Printed as C's `%6ld`.
    Count(usize),
    /// Printed as C's `%14e`.
    Number(f64),
}

/// Where lines go.
pub trait Sink {
    /// Writes one line, after `prefix` or else after the sink's own prefix.
    fn write(&self, prefix: Option<&str>, parts: &[Part]);
}

/// A sink and how much to tell it.
#[derive(Clone, Copy)]
pub struct Log<'a> {
    sink: Option<&'a dyn Sink>,
    level: u8,
    unicode: bool,
    prefix: Option<&'static str>,
}

impl<'a> Log<'a> {
    pub const SILENT: Log<'static> = Log { sink: None, level: 0, unicode: false, prefix: None };

    pub fn new(sink: &'a dyn Sink, level: u8, unicode: bool) -> Self {
        Self { sink: Some(sink), level, unicode, prefix: None }
    }

    /// The log of an inner solver: one level quieter, under its own prefix.
    pub fn inner(&self, prefix: &'static str) -> Self {
        Self { level: self.level.saturating_sub(1), prefix: Some(prefix), ..*self }
    }

    pub fn is_on(&self) -> bool {
        self.level > 0
    }

    pub fn unicode(&self) -> bool {
        self.unicode
    }

    #[inline]
    pub fn line(&self, parts: &[Part]) {
        if let Some(sink) = self.sink.filter(|_| self.is_on()) {
            sink.write(self.prefix, parts);
        }
    }

    /// Names the cause of a refusal.
    #[cold]
    pub fn invalid(&self, name: &str, fault: &str) {
        self.line(&["invalid input: ", name, " ", fault].map(Part::Text));
    }
}
