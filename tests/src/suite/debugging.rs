//! The debugger as an editor or a page uses it: by values, and a few steps at a time.

use debugger::debug::{Motion, Stop};
use debugger::{Compiled, Debugger, Run};
use frontend::Source;

const PROGRAM: &str = "decl int twice(int n); enddecl
int twice(int n) {
  begin return n + n; end
}
int main() {
  decl int n; enddecl
  begin
    write(1);
    read(n);
    write(twice(n + 1));
    while (n == n) do n = n + 1; endwhile;
    return 0;
  end
}";

fn debugger() -> Debugger {
    let program = tests::compile("a.expl", PROGRAM, stage7_oexpl::compile).unwrap();
    let compiled = Compiled::new(Source::new("a.expl", PROGRAM), program);
    Debugger::new(Run::for_program(compiled, None, Default::default()), u64::MAX)
}

fn finish(debugger: &mut Debugger, budget: u64) -> Stop {
    std::iter::repeat_with(|| debugger.resume(budget)).flatten().next().unwrap()
}

#[test]
fn a_motion_waits_for_input_and_ends_alike_with_any_budget() {
    for budget in [1, 7, 100_000] {
        let mut debugger = debugger();
        debugger.set_breakpoint("twice", None, false).unwrap();
        debugger.begin(Motion::Continue).unwrap();
        assert!(matches!(finish(&mut debugger, budget), Stop::NeedsInput));
        assert_eq!(debugger.take_output(), [1.into()]);
        debugger.give_input(Some(20.into()));
        assert!(
            matches!(finish(&mut debugger, budget), Stop::Breakpoint { place, .. } if place == "a.expl:3")
        );
        let calls = debugger.calls().unwrap().into_iter();
        let calls: Vec<_> = calls.map(|it| (it.name, it.location.unwrap().line())).collect();
        assert_eq!(calls, [("twice(n = 21)".into(), 3), ("main".into(), 10)]);
        debugger.select(1).unwrap();
        assert_eq!(debugger.locals().unwrap()[0].text, "20");

        debugger.begin(Motion::Reverse).unwrap();
        assert!(matches!(finish(&mut debugger, budget), Stop::Start));
        debugger.delete(&[1]).unwrap();
        debugger.begin(Motion::Continue).unwrap();
        assert!(debugger.resume(5000).is_none() && debugger.machine().steps() == 5000);
        assert_eq!(debugger.take_output(), [42.into()]);
    }
}
