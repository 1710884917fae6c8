//! The commands that set, list and delete breakpoints and watches.

use debugger::debug::{Breakpoint, Place};
use frontend::text::table;

use super::{Answer, Face, number};

const NONE: &str = "There are no breakpoints.\n";

impl Face {
    pub(super) fn list_breakpoints(&self) -> String {
        let line = |it: &Place| format!("Breakpoint at {}, address {}\n", it.name, it.address);
        match self.debugger.breakpoints() {
            [] => NONE.into(),
            all => all.iter().flat_map(|it| &it.places).map(line).collect(),
        }
    }

    pub(super) fn table_of_stops(&self) -> String {
        let breakpoint = |it: &Breakpoint| {
            let places: Vec<_> = it.places.iter().map(|it| it.name.as_str()).collect();
            let condition =
                it.condition.as_ref().map_or(String::new(), |it| format!("if {}", it.text));
            (
                it.number,
                if it.is_temporary { "tbreak" } else { "break" },
                places.join(", "),
                condition,
            )
        };
        let watches = self
            .debugger
            .watches()
            .iter()
            .map(|it| (it.number, "watch", it.name.clone(), String::new()));
        let mut rows: Vec<_> =
            self.debugger.breakpoints().iter().map(breakpoint).chain(watches).collect();
        rows.sort();
        let cells = |(number, kind, at, condition): (i32, &str, _, _)| {
            vec![number.to_string(), kind.into(), at, condition]
        };
        if rows.is_empty() {
            NONE.into()
        } else {
            table(&rows.into_iter().map(cells).collect::<Vec<_>>())
        }
    }

    /// `PLACE`, `PLACE if CONDITION`, or `if CONDITION` for the instruction that is about to run.
    pub(super) fn set_breakpoint(&mut self, text: &str, is_temporary: bool) -> Answer {
        let text = format!(" {text} ").replace(" if(", " if (");
        let (place, condition) =
            text.split_once(" if ").map_or((&*text, None), |(place, it)| (place, Some(it)));
        let breakpoint = self.debugger.set_breakpoint(
            place,
            condition.map(str::parse).transpose()?,
            is_temporary,
        )?;
        Ok(breakpoint.places.iter().map(|it| format!("Breakpoint set at {}.\n", it.name)).collect())
    }

    /// With no number, all the breakpoints.
    pub(super) fn delete(&mut self, numbers: &[&str]) -> Answer {
        if numbers.is_empty() {
            let all: Vec<_> = self.debugger.breakpoints().iter().map(|it| it.number).collect();
            return self.debugger.delete(&all).map(|()| "Breakpoints cleared.\n".into());
        }
        let numbers = numbers.iter().map(|it| number(it)).collect::<Answer<Vec<_>>>()?;
        self.debugger.delete(&numbers)?;
        Ok(numbers.iter().map(|number| format!("Breakpoint {number} deleted.\n")).collect())
    }

    pub(super) fn set_watch(&mut self, what: &str) -> Answer {
        Ok(format!("Watch point added at {}.\n", self.debugger.set_watch(what)?.name))
    }

    pub(super) fn clear_watches(&mut self) -> Answer {
        let all: Vec<_> = self.debugger.watches().iter().map(|it| it.number).collect();
        self.debugger.delete(&all).map(|()| "Watch points cleared.\n".into())
    }
}
