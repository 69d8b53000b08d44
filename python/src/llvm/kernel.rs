//! The programs that make up each kernel, as in the runtime's `general.rs`.

use hamiltonian_runtime::__private::{Arguments, Data, Job, Lane, Real, Sharp};
use hamiltonian_runtime::dynamic::machine::{Kernel, Source, leaps};

use super::arrays::{List, Lists};
use super::integers::choose;
use super::number::{Ir, IrMask, Printed};
use super::text::{self, emit, value};
use super::walk::{Report, Walk, allocate};
use super::{Request, Task, calls};

/// The most numbers that are tested without a loop, and the most words of a list on the stack.
const UNROLLED: usize = 32;
const ON_THE_STACK: usize = 4096;

/// One row of a kernel.
struct Row<'a> {
    request: &'a Request<'a>,
    number: &'a str,
    /// All but the outputs.
    lists: Lists,
    outputs: [List; 2],
    /// The place of the result.
    bits: &'a str,
}

/// Prints the body of a function, and tells what it [needs](super::Function::needs).
pub fn print<T: Printed>(request: &Request<'_>, task: Task) -> Option<(usize, [usize; 6])> {
    let (n, slots, structure) = (
        request.n,
        request.kind.slots(),
        request.system.facts().structure,
    );
    let momenta = if structure.poisson { 0 } else { n };
    let [further, first, second] = match task {
        Task::Leaps(_) | Task::Run(Kernel::ConstraintValues | Kernel::ConstraintSlopes) => {
            [0, 0, 0]
        }
        Task::Run(
            Kernel::Energy | Kernel::Invariant(_) | Kernel::Outside | Kernel::SidesDiffer,
        ) => [0, 1, 0],
        Task::Run(Kernel::Velocity | Kernel::Slope) => [0, n, 0],
        Task::Run(Kernel::Flow | Kernel::FormFlow | Kernel::FormProduct) => [0, momenta, n],
        Task::Run(Kernel::Increment(_)) => [2, n, n],
        Task::Run(Kernel::HessianProduct) => [momenta + n, n, momenta],
        Task::Run(Kernel::Hessian) => [0, 4 * n * n, 0],
    };
    let (widths, bits) = (
        [2, momenta, n, further, first, second],
        text::variable("i64"),
    );
    let constants = List {
        pointer: "%c".to_owned(),
        ..List::default()
    };
    emit!("store i64 0, ptr {bits}");
    let firsts = match task {
        Task::Leaps(_) if request.kind.lane != Lane::Point => {
            Some(temporary(sharp_count(request)?, slots))
        }
        _ => None,
    };
    let used = text::repeat(["0", "%rows"], 1, |number, _| {
        let names = ["%t", "%p", "%q", "%further", "%first", "%second"];
        let all: [List; 6] = std::array::from_fn(|k| List {
            pointer: value!(
                "getelementptr [{} x double], ptr {}, i64 {number}",
                widths[k] * slots,
                names[k]
            ),
            length: widths[k].to_string(),
            ..List::default()
        });
        let [times, p, q, further, first, second] = all.clone();
        let lists = Lists {
            constants: constants.clone(),
            times,
            has_side: !matches!(task, Task::Run(Kernel::HessianProduct | Kernel::Hessian)),
            state: [p, q],
            direction: [
                further.part(0, momenta, slots),
                further.part(momenta, n, slots),
            ],
            further,
            output: Default::default(),
        };
        let (outputs, bits) = ([first, second], &*bits);
        let row = Row {
            request,
            number,
            lists,
            outputs,
            bits,
        };
        match task {
            Task::Run(kernel) => row.kernel::<T>(kernel)?,
            Task::Leaps(only) => row.leaps::<T>(only, firsts.as_ref().map(|own| &own.1))?,
        }
        Some(all.map(|list| list.is_used.get()))
    })?;
    firsts.iter().for_each(release);
    emit!("ret i64 {}", value!("load i64, ptr {bits}"));
    let needs = std::array::from_fn(|k| usize::from(used[k]) * widths[k] * slots);
    Some((request.list(usize::MAX).0 * slots, needs))
}

/// So many numbers, with the buffer that holds them if they are not on the stack.
fn temporary(length: usize, slots: usize) -> (Option<String>, List) {
    if length * slots > ON_THE_STACK {
        let (buffer, list) = allocate(&length.to_string(), slots);
        return (Some(buffer), list);
    }
    let list = List {
        pointer: text::place(length * slots),
        length: length.to_string(),
        ..List::default()
    };
    (None, list)
}

fn release((buffer, _): &(Option<String>, List)) {
    let release = text::address(calls::release as *const () as usize);
    buffer
        .iter()
        .for_each(|buffer| emit!("call void {release}(ptr {buffer})"));
}

/// How many arguments of sharp functions there are at a point, if that is the same at all points.
fn sharp_count(request: &Request<'_>) -> Option<usize> {
    (!request.system.facts().structure.near_pairs).then_some(())?;
    let (zeros, mut count) = (vec![0.0; request.n], 0);
    let at = Arguments::at(request.n, &|_| 0.0, 0.0.into(), [&zeros, &zeros]);
    (request.interpreter()).eval(Job::SharpArguments, &at, [&mut [], &mut []], &mut |_| {
        count += 1
    });
    Some(count)
}

/// Adds to the integer at a `place`, and gives what it was.
fn count_up(place: &str, by: &str) -> String {
    let count = value!("load i64, ptr {place}");
    emit!("store i64 {}, ptr {place}", value!("add i64 {count}, {by}"));
    count
}

fn counter() -> String {
    let place = text::variable("i64");
    emit!("store i64 0, ptr {place}");
    place
}

impl Row<'_> {
    fn job<T: Printed>(
        &self,
        job: Job,
        lists: Lists,
        report: &dyn Fn(Report<T>),
    ) -> Option<Vec<T>> {
        Walk::print(
            self.request,
            self.request.system.programs().get(job)?,
            lists,
            report,
        )
    }

    /// Sets the bits of the result where a `mask` holds.
    fn mark(&self, mask: IrMask) {
        let old = value!("load i64, ptr {}", self.bits);
        let new = value!("or i64 {old}, {}", mask.bits());
        emit!("store i64 {new}, ptr {}", self.bits);
    }

    fn kernel<T: Printed>(&self, kernel: Kernel) -> Option<()> {
        let (n, slots, [first, second]) =
            (self.request.n, self.request.kind.slots(), &self.outputs);
        let (system, none) = (self.request.system, &List::default());
        let force = &List {
            is_negated: true,
            ..first.clone()
        };
        let write_along = |job, direction: &[List; 2], dp: &List, dq: &List| {
            let (direction, output) = (direction.clone(), [dp.clone(), dq.clone()]);
            self.job::<T>(
                job,
                Lists {
                    direction,
                    output,
                    ..self.lists.clone()
                },
                &|_| (),
            )
        };
        let write = |job, dp: &List, dq: &List| write_along(job, &self.lists.direction, dp, dq);
        let number = |job| {
            Some(
                write(job, none, none)?
                    .first()?
                    .store(&first.at("0", slots)),
            )
        };
        // A list of entries is as long as the caller says.
        let entries = |job, put: &dyn Fn([String; 2], &dyn Fn(&str))| {
            let length = value!("udiv i64 %room, {slots}");
            let list = List {
                length,
                pointer: "%first".to_owned(),
                ..List::default()
            };
            self.job(job, self.lists.clone(), &|report: Report<T>| {
                if let Report::Entry(at, x) = report {
                    put(at, &|at| {
                        x.store(&list.checked(at, slots, &text::scratch(slots)))
                    });
                }
            })
        };
        let has = |job| system.programs().get(job).is_some();
        match kernel {
            Kernel::Energy => number(Job::Value)?,
            Kernel::Invariant(index) => number(Job::Invariant(index))?,
            Kernel::Outside => number(Job::Outside)?,
            Kernel::SidesDiffer => number(Job::SidesDiffer)?,
            Kernel::Velocity => _ = write(Job::Velocity, first, none)?,
            Kernel::Slope => _ = write(Job::Slope, none, first)?,
            Kernel::Flow if has(Job::Gradient) => _ = write(Job::Gradient, second, force)?,
            Kernel::Flow if has(Job::Velocity) => {
                write(Job::Velocity, second, none)?;
                write(Job::Slope, none, force)?;
            }
            Kernel::Flow => {
                let slope = temporary(n, slots);
                write(Job::Slope, none, &slope.1)?;
                write_along(
                    Job::BracketProduct,
                    &[none.clone(), slope.1.clone()],
                    second,
                    none,
                )?;
                release(&slope);
            }
            Kernel::FormFlow => _ = write(Job::FormGradient, second, force)?,
            Kernel::FormProduct => {
                _ = write_along(Job::FormProduct, &self.lists.state, second, force)?
            }
            Kernel::Increment(order) => _ = write(Job::Increment(order), first, second)?,
            Kernel::HessianProduct => _ = write(Job::HessianProduct, first, second)?,
            Kernel::Hessian => {
                let place =
                    |i: &str, j: &str| value!("add i64 {}, {j}", value!("mul i64 {i}, {}", 2 * n));
                entries(Job::HessianEntries, &|[i, j], put| {
                    put(&place(&i, &j));
                    put(&place(&j, &i));
                })?;
            }
            Kernel::ConstraintValues => _ = entries(Job::ConstraintValues, &|[k, _], put| put(&k))?,
            Kernel::ConstraintSlopes => {
                let (terms, n) = (counter(), n.to_string());
                entries(Job::ConstraintSlopes, &|[_, i], put| {
                    let term = count_up(&terms, &choose("ult", [&i, &n], ["1", "0"]));
                    put(&choose("ult", [&i, &n], [&term, "-1"]));
                })?;
            }
        }
        let structure = system.facts().structure;
        let is_linear = kernel == Kernel::Velocity && structure.quadratic_kinetic;
        if structure.special_points
            && !is_linear
            && matches!(kernel, Kernel::Flow | Kernel::Velocity | Kernel::Slope)
        {
            self.mark_spoilt::<T>(kernel);
        }
        Some(())
    }

    /// Marks the lanes that have an output which is not finite, unless they have failed before.
    fn mark_spoilt<T: Printed>(&self, kernel: Kernel) {
        let (slots, sum) = (self.request.kind.slots(), text::variable(text::reals()));
        Ir::from(0.0).store(&sum);
        for list in &self.outputs {
            let add = |at: &str| {
                let x = T::load(&list.at(at, slots));
                (0..T::PARTS)
                    .fold(Ir::load(&sum), |sum, k| sum + x.part(k))
                    .store(&sum);
            };
            match list.length.parse() {
                Ok(length @ ..=UNROLLED) => (0..length).for_each(|at| add(&at.to_string())),
                _ => text::repeat(["0", &list.length], 1, |at, _| add(at)),
            }
        }
        let input =
            Ir::load(&self.lists.state[usize::from(kernel != Kernel::Velocity)].at("0", slots));
        self.mark(!Ir::load(&sum).abs().lt(f64::INFINITY.into()) & input.eq(input));
    }

    /// Holds each argument against that in the first row, which `firsts` keeps, or without it against the first lane.
    fn leaps<T: Printed>(&self, only: Option<Sharp>, firsts: Option<&List>) -> Option<()> {
        let (lanes, slots, count) = (
            self.request.kind.lanes(),
            self.request.kind.slots(),
            counter(),
        );
        let leapt = text::variable(text::reals());
        Ir::from(0.0).store(&leapt);
        self.job(
            Job::SharpArguments,
            self.lists.clone(),
            &|report: Report<T>| {
                let Report::Sharp(sharp, x) = report else {
                    return;
                };
                if only.is_some_and(|only| only != sharp) {
                    return;
                }
                let (x, name) = (x.part(0), x.part(0).to_string());
                let first = match firsts {
                    None => Ir::named(text::shuffle([&name, &name], lanes, lanes, |_| 0)),
                    Some(firsts) => {
                        let place =
                            firsts.checked(&count_up(&count, "1"), slots, &text::scratch(slots));
                        let is_first =
                            text::assemble("i1", &[value!("icmp eq i64 {}, 0", self.number)]);
                        let first = Ir::select(IrMask::named(is_first), x, Ir::load(&place));
                        first.store(&place);
                        first
                    }
                };
                Ir::select(leaps(sharp, first, x), 1.0.into(), Ir::load(&leapt)).store(&leapt);
            },
        )?;
        self.mark(Ir::from(0.0).lt(Ir::load(&leapt)));
        Some(())
    }
}
