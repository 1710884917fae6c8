//! The two kernels in `kernels/`. They are compiled by `spl` for each run, and really executed.

use driver::io::Result;
use driver::run::Compiled;
use expos::disk::Slot;
use frontend::Source;
use xsm_machine::Model;

/// Each routine's slot, file name and text.
macro_rules! routines {
    ($($slot:expr => $file:literal,)*) => {
        &[$(($slot, $file, include_str!(concat!("../kernels/", $file)))),*]
    };
}

const XOS: &[(Slot, &str, &str)] = routines! {
    Slot::StartUp => "xos/startup.spl",
    Slot::ExceptionHandler => "xos/exception.spl",
    Slot::Timer => "xos/timer.spl",
    Slot::Interrupt(1) => "xos/int1.spl",
    Slot::Interrupt(2) => "xos/int2.spl",
    Slot::Interrupt(3) => "xos/int3.spl",
    Slot::Interrupt(4) => "xos/int4.spl",
    Slot::Interrupt(5) => "xos/int5.spl",
    Slot::Interrupt(6) => "xos/int6.spl",
    Slot::Interrupt(7) => "xos/int7.spl",
};

const ESIM: &[(Slot, &str, &str)] = routines! {
    Slot::StartUp => "esim/startup.spsil",
    Slot::Timer => "esim/timer.spsil",
    Slot::Interrupt(1) => "esim/int1.spsil",
    Slot::Interrupt(2) => "esim/int2.spsil",
    Slot::Interrupt(3) => "esim/int3.spsil",
    Slot::Interrupt(4) => "esim/int4.spsil",
    Slot::Interrupt(5) => "esim/int5.spsil",
    Slot::Interrupt(6) => "esim/int6.spsil",
    Slot::Interrupt(7) => "esim/int7.spsil",
};

pub fn compile(model: Model) -> Result<Vec<(Slot, Compiled)>> {
    let compile = |&(slot, name, text): &(Slot, &str, &str)| {
        Ok((
            slot,
            Compiled::build(Source::new(name, text), |unit| spl::compile(unit, model, slot))?,
        ))
    };
    if model == Model::Esim { ESIM } else { XOS }.iter().map(compile).collect()
}
