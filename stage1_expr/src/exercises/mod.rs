//! The roadmap's exercises. The compiler would be whole without them.

pub mod evaluator;
pub mod listings;
