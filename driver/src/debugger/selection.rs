//! What the user has chosen to look at: a frame, by `up` and `down`, and the displays. And `info`.

use super::expression::{self, Expression};
use super::source_view::in_frame;
use super::{Answer, Debugger, commands, did_you_mean, number};

const SUBJECTS: [&str; 7] =
    ["locals", "args", "breakpoints", "registers", "frame", "display", "watchpoints"];

impl Debugger<'_> {
    /// Selects the frame `by` calls further out. As in gdb, it stops at the last.
    pub(super) fn move_out(&mut self, by: i64) -> Answer {
        let calls = self.calls()?;
        let wanted =
            (self.selected as i64).saturating_add(by).clamp(0, calls.len() as i64 - 1) as usize;
        if std::mem::replace(&mut self.selected, wanted) == wanted {
            return Err(format!(
                "this is the {} frame",
                if by > 0 { "outermost" } else { "innermost" }
            ));
        }
        let line =
            self.selected_line().map(|(source, line)| format!("{line:5}| {}\n", source.line(line)));
        Ok(calls[wanted].clone() + &line.unwrap_or_default())
    }

    pub(super) fn info(&mut self, subject: &str, arguments: &[&str]) -> Answer {
        match (SUBJECTS.into_iter().find(|it| it.starts_with(subject)), arguments) {
            (Some("registers"), _) => self.carry_out("reg", arguments),
            (Some("locals"), []) => self.frame_variables(false),
            (Some("args"), []) => self.frame_variables(true),
            (Some("breakpoints" | "watchpoints"), []) => Ok(self.table_of_stops()),
            (Some("frame"), []) => self.frame(self.selected as i32),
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

    /// A routine of the kernel has its aliases for locals.
    fn frame_variables(&self, wants_arguments: bool) -> Answer {
        let names: Vec<_> = match self.selected_routine() {
            Some(_) if wants_arguments => Vec::new(),
            Some(_) => self.aliases().into_iter().rev().map(|it| it.0).collect(),
            None => {
                let frame = self.selected_frame()?.1;
                let parameters = frame.function.map_or(0, |it| it.parameters.len());
                let variables = in_frame(&frame)
                    .enumerate()
                    .filter(|(index, _)| (*index < parameters) == wants_arguments);
                variables.map(|(_, (it, _))| it.name.clone()).collect()
            }
        };
        match names.is_empty() {
            true => Ok(format!("No {}.\n", if wants_arguments { "arguments" } else { "locals" })),
            false => names.iter().map(|name| self.show_value(&expression::parse(name)?)).collect(),
        }
    }

    /// An expression that has no value here may have one at a later stop.
    pub(super) fn add_display(&mut self, text: &str) -> Answer {
        let (expression, number) =
            (expression::parse(text)?, self.displays.last().map_or(1, |it| it.0 + 1));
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
