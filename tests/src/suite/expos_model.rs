//! Random system calls from several processes, on our eXpOS and on a model of it.

use std::collections::BTreeMap;

use expos::disk::image;
use expos::kernel::Checker;
use tempfile::tempdir;
use tests::Script;
use xsm_machine::{Hardware, Machine, Stop, Timing};

use crate::lab::Lab;

/// The processes take turns. The one whose turn it is reads a call, makes it, prints the result,
/// and reads whose turn is next.
const PUPPET: &str = r#"type Shared { int turn; } endtype
int main() {
  decl Shared shared; int me, first, second, next, result; str name; enddecl
  begin
    initialize();
    shared = alloc();
    me = exposcall("Getpid");
    shared.turn = me;
    while (1 == 1) do
      while (shared.turn != me) do endwhile;
      read(name);
      result = exposcall("Read", -1, first);
      read(second);
      read(next);
      if (name == "Exit") then shared.turn = next; endif;
      if (name == "Read") then
        result = exposcall("Read", first, second);
        if (result == 0) then result = second; endif;
      else
        result = exposcall(name, first, second);
      endif;
      if (name == "Fork" AND result == 0) then
        me = exposcall("Getpid");
      else
        if (name != "Wait") then write(result); endif;
        shared.turn = next;
      endif;
    endwhile;
    return 0;
  end
}"#;

#[derive(Clone, Copy, PartialEq)]
enum Resource {
    File(usize),
    Semaphore(usize),
}

#[derive(Default)]
struct Model {
    /// Each process's parent and descriptors.
    processes: BTreeMap<i32, (i32, [Option<Resource>; 8])>,
    files: BTreeMap<i32, Vec<i32>>,
    /// Every instance there has been, with its file and position; and every semaphore, with its holder.
    instances: Vec<(i32, i32)>,
    semaphores: Vec<Option<i32>>,
}

impl Model {
    fn is_used(&self, resource: Resource) -> bool {
        self.processes.values().any(|it| it.1.contains(&Some(resource)))
    }

    fn open_files(&self) -> Vec<i32> {
        let open = (0..self.instances.len()).filter(|&it| self.is_used(Resource::File(it)));
        open.map(|it| self.instances[it].0).collect()
    }

    fn set(&mut self, pid: i32, descriptor: usize, resource: Option<Resource>) -> i32 {
        let old =
            std::mem::replace(&mut self.processes.get_mut(&pid).unwrap().1[descriptor], resource);
        if let Some(Resource::Semaphore(index)) = old {
            self.semaphores[index].take_if(|holder| *holder == pid);
        }
        if resource.is_some() { descriptor as i32 } else { 0 }
    }

    fn exit(&mut self, pid: i32) {
        (0..8).for_each(|descriptor| _ = self.set(pid, descriptor, None));
        self.processes.remove(&pid);
        self.processes.values_mut().filter(|it| it.0 == pid).for_each(|it| it.0 = -1);
    }

    /// `None` if the call would sleep.
    fn call(
        &mut self,
        pid: i32,
        name: &str,
        first: i32,
        second: i32,
        last_pid: i32,
    ) -> Option<i32> {
        let (parent, descriptors) = self.processes[&pid];
        let free = descriptors.iter().position(Option::is_none);
        let semaphores =
            (0..self.semaphores.len()).filter(|&it| self.is_used(Resource::Semaphore(it))).count();
        Some(match (name, descriptors.get(first as usize).copied().flatten()) {
            ("Getppid", _) => parent,
            ("Fork", _) => match (3..=last_pid).find(|it| !self.processes.contains_key(it)) {
                Some(child) => self
                    .processes
                    .insert(child, (pid, descriptors))
                    .map_or(child, |_| unreachable!()),
                None => -1,
            },
            ("Create", _) => {
                self.files.entry(first).or_default();
                0
            }
            ("Delete", _) if self.open_files().contains(&first) => -2,
            ("Delete", _) => self.files.remove(&first).map_or(0, |_| 0),
            ("Open", _) if free.is_none() => -3,
            ("Open", _) if !self.files.contains_key(&first) => -1,
            ("Open", _) if self.open_files().len() == 32 => -2,
            ("Open", _) => {
                self.instances.push((first, 0));
                self.set(pid, free?, Some(Resource::File(self.instances.len() - 1)))
            }
            ("Semget", _) if free.is_none() => -1,
            ("Semget", _) if semaphores == 32 => -2,
            ("Semget", _) => {
                self.semaphores.push(None);
                self.set(pid, free?, Some(Resource::Semaphore(self.semaphores.len() - 1)))
            }
            ("Close", Some(Resource::File(_))) | ("Semrelease", Some(Resource::Semaphore(_))) => {
                self.set(pid, first as usize, None)
            }
            ("SemLock" | "SemUnLock", Some(Resource::Semaphore(index))) => {
                match self.semaphores[index] {
                    Some(holder) if holder != pid => (name == "SemUnLock").then_some(-2)?,
                    _ => {
                        self.semaphores[index] = (name == "SemLock").then_some(pid);
                        0
                    }
                }
            }
            ("Read" | "Write" | "Seek", Some(Resource::File(index))) => {
                self.use_file(name, index, second)
            }
            _ => -1,
        })
    }

    fn use_file(&mut self, name: &str, instance: usize, argument: i32) -> i32 {
        let (file, position) = &mut self.instances[instance];
        let (words, at) = (self.files.get_mut(file).unwrap(), *position as usize);
        let (result, next) = match name {
            "Read" => words.get(at).map_or((-2, *position), |&word| (word, *position + 1)),
            "Write" => {
                words.splice(at..words.len().min(at + 1), [argument]);
                (0, *position + 1)
            }
            _ if argument == 0 => (0, 0),
            _ if *position + argument < 0 => (-2, *position),
            _ => (0, (*position + argument).min(words.len() as i32)),
        };
        *position = next;
        result
    }
}

const CALLS: &str = "Fork Exit Getppid Create Delete Open Open Close Read Read Read Write Write Write Seek Seek \
                     Semget Semrelease SemLock SemUnLock";

/// The console's input, and the results.
fn script(seed: u64, last_pid: i32) -> (String, Vec<String>) {
    let (mut random, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
    model.processes.insert(3, (2, [None; 8]));
    let (mut calls, mut results) = (Vec::new(), Vec::new());
    let names: Vec<_> = CALLS.split_whitespace().collect();
    for round in 0..600 {
        let pid = *random.choice(model.processes.keys()).unwrap();
        let name = if round % 200 < 14 { "Fork" } else { names[random.usize(..names.len())] };
        let (first, second) = (random.i32(0..9), random.i32(-3..4));
        if name == "Exit" && pid != 3 {
            calls.extend([(pid, "Exit", 0, 0), (3, "Wait", pid, 0)]);
            model.exit(pid);
        } else if name != "Exit"
            && let Some(result) = model.call(pid, name, first, second, last_pid)
        {
            calls.push((pid, name, first, second));
            results.push(result.to_string());
        }
    }
    calls.extend(
        model.processes.keys().skip(1).flat_map(|&pid| [(pid, "Exit", 0, 0), (3, "Wait", pid, 0)]),
    );
    model.processes.retain(|&pid, _| pid == 3);
    for (name, first) in (0..8).map(|it| ("Close", it)).chain((0..9).map(|it| ("Delete", it))) {
        calls.push((3, name, first, 0));
        results.extend(model.call(3, name, first, 0, last_pid).map(|it| it.to_string()));
    }
    calls.extend([(3, "Exit", 0, 0); 2]);
    let line = |pair: &[(i32, &str, i32, i32)]| {
        format!("{} {} {} {} ", pair[0].1, pair[0].2, pair[0].3, pair[1].0)
    };
    (calls.windows(2).map(line).collect(), results)
}

#[test]
fn random_calls_give_the_models_results_and_leave_nothing_behind() {
    for (name, hardware, last_pid, frames) in
        [("expos", Hardware::EXPOS, 14, 45), ("nexsm", Hardware::NEXSM, 13, 43)]
    {
        let lab = Lab(tempdir().unwrap());
        lab.write("puppet.expl", PUPPET);
        assert_eq!(
            lab.run(
                &format!("expos-run --machine {name} --with puppet.expl --write-disk disk.xfs"),
                ""
            )
            .err,
            ""
        );
        let disk =
            image::read(&std::fs::read(lab.0.path().join("disk.xfs")).unwrap(), hardware).unwrap();
        for (seed, timer) in [(1, 7), (2, 33), (3, 150)] {
            let (input, results) = script(seed, last_pid);
            let mut console = Script::typing(&format!("root root puppet.xsm {input}"));
            let mut machine =
                Machine::boot(disk.clone(), Timing { timer: Some(timer), ..Timing::default() });
            let mut checker = Checker::default();
            let stop = checker.run(&mut machine, &mut console, 2_000_000_000);
            assert_eq!(
                (stop, format!("{:?}", checker.take_findings())),
                (Stop::InputEnded, "[]".into())
            );
            assert_eq!(console.output[3..console.output.len() - 1], results, "{name}, seed {seed}");

            // The shell has a heap by now.
            let words = |start: i32, count: i32, step| {
                (0..count).map(|it| machine.state().number(start + step * it)).collect::<Vec<_>>()
            };
            assert_eq!(
                words(29184, 128, 1).iter().filter(|&&count| count == 0).count(),
                frames - 2
            );
            assert_eq!(words(29562, 4, 1), [frames as i32 - 2, 0, 0, 0]);
            assert_eq!(
                words(31232, 512, 1),
                disk.block(2).iter().map(|it| it.number()).collect::<Vec<_>>()
            );
            assert_eq!((words(28928, 32, 4), words(29057, 32, 4)), (vec![-1; 32], vec![0; 32]));
        }
    }
}
