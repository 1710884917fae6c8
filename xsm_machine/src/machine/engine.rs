//! The choice between the interpreter and native code.

/// How the ordinary instructions are run. No program can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Code that has run often is translated to the host's own, if that can be done.
    #[default]
    TranslatesHotCode,
    /// All code is. That is slower, and is for tests.
    TranslatesAtOnce,
    /// None is.
    Interpreter,
}

impl Engine {
    /// Whether this build has a translator for its host.
    pub const CAN_TRANSLATE: bool =
        cfg!(all(target_arch = "x86_64", not(feature = "interpreter-only")));
}
