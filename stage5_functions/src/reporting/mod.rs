//! What the compiler tells its users and the debugger. It changes no instruction, so the chapter's diff leaves it out.

pub mod messages;
pub mod side_table;
pub mod tree;
