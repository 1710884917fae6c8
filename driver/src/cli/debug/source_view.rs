//! The program in its own terms: calls, frames, variables and the heap. And `info`.

use debugger::Debugger;
use debugger::debug::{Call, Expression, FrameWord, Shown, did_you_mean};
use frontend::text::table;

use super::{Answer, Face, Lab, commands, number};

const SUBJECTS: [&str; 7] =
    ["locals", "args", "breakpoints", "registers", "frame", "display", "watchpoints"];

/// The lines of a backtrace.
pub(super) fn calls(debugger: &Debugger) -> Answer<Vec<String>> {
    let line = |(depth, call): (usize, Call)| {
        let place = match (call.location, call.kernel_address) {
            (Some(at), Some(_)) => format!(" at {}:{}", at.source.name(), at.line()),
            (Some(at), None) => format!(" at {}", at.source.place(at.span)),
            (None, Some(address)) => format!(" at address {address}"),
            (None, None) => String::new(),
        };
        format!("#{depth} {}{place}\n", call.name)
    };
    Ok(debugger.calls()?.into_iter().enumerate().map(line).collect())
}

fn assignment(Shown { name, text, register, .. }: Shown) -> String {
    format!("{name} = {text}{}\n", register.map_or(String::new(), |it| format!("   ({it})")))
}

fn list(variables: Vec<Shown>, kind: &str) -> String {
    if variables.is_empty() {
        format!("No {kind}.\n")
    } else {
        variables.into_iter().map(assignment).collect()
    }
}

impl Face {
    /// An expression, or `PID:expression`.
    pub(super) fn print(&mut self, text: &str) -> Answer {
        match text.split_once(':').filter(|_| matches!(self.lab, Lab::Expos | Lab::Nexsm)) {
            Some((pid, text)) if let Ok(pid) = pid.trim().parse() => {
                self.debugger.value_in(pid, &text.parse()?).map(assignment)
            }
            _ => self.show_value(&text.parse()?),
        }
    }

    fn show_value(&self, expression: &Expression) -> Answer {
        self.debugger.value(expression).map(assignment)
    }

    /// Selects the frame `by` calls further out. As in gdb, it stops at the last.
    pub(super) fn move_out(&mut self, by: i64) -> Answer {
        let (last, now) = (self.debugger.calls()?.len() - 1, self.debugger.selected());
        let wanted = (now as i64).saturating_add(by).clamp(0, last as i64) as usize;
        if wanted == now {
            return Err(format!(
                "this is the {} frame",
                if by > 0 { "outermost" } else { "innermost" }
            ));
        }
        self.debugger.select(wanted)?;
        self.selected_call()
    }

    fn selected_call(&self) -> Answer {
        let line = self
            .debugger
            .selected_line()
            .map(|(source, line)| format!("{line:5}| {}\n", source.line(line)));
        Ok(calls(&self.debugger)?.swap_remove(self.debugger.selected()) + &line.unwrap_or_default())
    }

    /// A routine of the kernel has no words to show, so it gets its line.
    pub(super) fn select_frame(&mut self, depth: i32) -> Answer {
        self.debugger
            .select(depth.try_into().map_err(|_| format!("there is no frame {depth}"))?)?;
        self.frame().or_else(|_| self.selected_call())
    }

    pub(super) fn frame(&self) -> Answer {
        let row = |FrameWord { address, offset, label, value, .. }| {
            let from_bp = if offset == 0 { "BP".into() } else { format!("BP{offset:+}") };
            vec![address.to_string(), from_bp, label, value]
        };
        let rows: Vec<_> = self.debugger.frame_words()?.into_iter().map(row).collect();
        Ok(calls(&self.debugger)?.swap_remove(self.debugger.selected()) + &table(&rows))
    }

    pub(super) fn source_lines(&self) -> Answer {
        let (source, here) = self.debugger.selected_source()?;
        let line = |number| {
            let mark = if number == here { '>' } else { '|' };
            format!("{number:5}{mark} {}", source.line(number)).trim_end().to_string() + "\n"
        };
        Ok((here.saturating_sub(5).max(1)..=source.line_count().min(here + 5)).map(line).collect())
    }

    pub(super) fn heap(&self) -> Answer {
        let blocks = self.debugger.heap()?.into_iter();
        let rows: Vec<_> = blocks.map(|it| vec![it.value, format!("from {}", it.path)]).collect();
        Ok(if rows.is_empty() { "No variable leads to a block.\n".into() } else { table(&rows) })
    }

    pub(super) fn info(&mut self, subject: &str, arguments: &[&str]) -> Answer {
        match (SUBJECTS.into_iter().find(|it| it.starts_with(subject)), arguments) {
            (Some("registers"), _) => self.carry_out("reg", arguments),
            (Some("locals"), []) => Ok(list(self.debugger.locals()?, "locals")),
            (Some("args"), []) => Ok(list(self.debugger.arguments()?, "arguments")),
            (Some("breakpoints" | "watchpoints"), []) => Ok(self.table_of_stops()),
            (Some("frame"), []) => self.frame(),
            (Some("display"), []) if self.displays.is_empty() => {
                Ok("There are no displays.\n".into())
            }
            (Some("display"), []) => Ok(self
                .displays
                .iter()
                .map(|(number, it)| format!("{number}: {}\n", it.text))
                .collect()),
            _ => Err(commands::usage("info", self.lab) + &did_you_mean(subject, SUBJECTS)),
        }
    }

    /// An expression that has no value here may have one at a later stop.
    pub(super) fn add_display(&mut self, text: &str) -> Answer {
        let (expression, number) = (text.parse()?, self.displays.last().map_or(1, |it| it.0 + 1));
        let shown = self
            .show_value(&expression)
            .unwrap_or_else(|why| format!("{text} has no value yet: {why}\n"));
        self.displays.push((number, expression));
        Ok(format!("{number}: {shown}"))
    }

    pub(super) fn show_displays(&self) -> String {
        let line = |(number, it): &(i32, Expression)| {
            Some(format!("{number}: {}", self.show_value(it).ok()?))
        };
        self.displays.iter().filter_map(line).collect()
    }

    /// With no number, all of them.
    pub(super) fn remove_displays(&mut self, numbers: &[&str]) -> Answer {
        let numbers = numbers.iter().map(|it| number(it)).collect::<Result<Vec<_>, _>>()?;
        if let Some(unknown) =
            numbers.iter().find(|&&number| self.displays.iter().all(|it| it.0 != number))
        {
            return Err(format!("there is no display {unknown}"));
        }
        self.displays.retain(|it| !numbers.is_empty() && !numbers.contains(&it.0));
        Ok(String::new())
    }
}
