//! One source file on its way through a compiler.

use xsm_machine::Model;

use crate::emit::Phase;
use crate::output::table;
use crate::{Report, Source, Tree};

pub struct Unit<'a> {
    pub source: &'a Source,
    pub report: Report,
    /// The machine that it is compiled for.
    pub model: Model,
    /// The phase that `--emit` asks for.
    pub(crate) wanted: Option<Phase>,
    /// That phase's text, if the compiler has stopped there.
    pub(crate) listing: Option<String>,
    pub(crate) tree: Option<Tree>,
}

impl<'a> Unit<'a> {
    pub fn new(source: &'a Source) -> Unit<'a> {
        let report = Report::default();
        Unit { source, report, model: Model::Expos, wanted: None, listing: None, tree: None }
    }

    /// Offers the syntax tree to `--emit`. `None` means that the compiler may stop here.
    pub fn show_tree(&mut self, tree: impl FnOnce() -> Tree) -> Option<()> {
        match self.wanted {
            Some(Phase::Ast) => self.listing = Some(tree().text()),
            Some(Phase::Dot) => self.listing = Some(tree().dot()),
            Some(Phase::Html) => self.tree = Some(tree()),
            _ => {}
        }
        self.listing.is_none().then_some(())
    }

    /// Offers a table of names that the side table lacks to `--emit symbols`, likewise.
    pub fn show_symbols(&mut self, rows: impl FnOnce() -> Vec<Vec<String>>) -> Option<()> {
        if self.wanted == Some(Phase::Symbols) {
            self.listing = Some(table(&rows()));
        }
        self.listing.is_none().then_some(())
    }

    /// Offers the three-address code to `--emit`, likewise.
    pub fn show_ir(&mut self, text: impl FnOnce() -> String) -> Option<()> {
        if self.wanted == Some(Phase::Ir) {
            self.listing = Some(text());
        }
        self.listing.is_none().then_some(())
    }
}
