//! The programs that make up each kernel, as in the runtime's `general.rs`.

use hamiltonian_runtime::__private::{Arguments, Data, Job, Lane, Real, Sharp};
use hamiltonian_runtime::dynamic::machine::{Kernel, Source, leaps};

use super::arrays::{List, Lists};
use super::integers::choose;
use super::number::{Ir, IrMask, Printed, offset};
use super::text::{self, emit, value};
use super::walk::{Report, Walk, allocate};
use super::{Request, Task, calls};

/// The most numbers that are tested without a loop, and the most words of a list on the stack.
const UNROLLED: usize = 32;
const ON_THE_STACK: usize = 4096;

/// Takes the row and the column of an entry, and a function that stores it at an index.
type Placing<'a> = dyn Fn([String; 2], &dyn Fn(&str)) + 'a;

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

const HEAD: &str = "define i64 @kernel(ptr noalias %c, ptr noalias %p, ptr noalias %q, ptr noalias %first, ptr noalias %second, \
    i64 %rows, ptr noalias %t, ptr noalias %further, i64 %room, ptr noalias %sources) nounwind {\n";

/// The numbers in a row of t, p, q, the further inputs and the two outputs.
fn widths(request: &Request<'_>, task: Task) -> [usize; 6] {
    use Kernel::*;
    let n = request.n;
    let momenta = n * (request.system.facts().structure.blocks() - 1);
    match task {
        Task::Leaps(_) => [2, momenta, n, 0, 0, 0],
        Task::Run(kernel) | Task::Bare(kernel) => match kernel {
            Energy | Invariant(_) | Outside | SidesDiffer => [2, momenta, n, 0, 1, 0],
            Velocity => [2, n, 0, 0, n, 0],
            Slope => [2, 0, n, 0, n, 0],
            Force => [2, n, n, 0, n, 0],
            Rates => [
                2,
                momenta,
                n,
                0,
                request.system.facts().structure.integrals,
                0,
            ],
            Flow | FormFlow | FormProduct => [2, momenta, n, 0, momenta, n],
            Increment(_) => [2, n, n, 2, n, n],
            HessianProduct => [2, momenta, n, momenta + n, n, momenta],
            // These write as much as there is room for.
            Hessian | ConstraintValues | ConstraintSlopes => [2, momenta, n, 0, 0, 0],
        },
    }
}

/// Prints a function, and tells what it [needs](super::Function::needs).
pub fn print<T: Printed>(request: &Request<'_>, task: Task) -> Option<(usize, [usize; 6])> {
    let (slots, widths, bits) = (request.kind.slots(), widths(request, task), &counter());
    let used = match task {
        Task::Bare(kernel) => in_registers(widths, bits, |pointers| {
            Row::new(request, "0", pointers, widths, bits).kernel::<T>(kernel)
        })?,
        _ => {
            let firsts = match task {
                Task::Leaps(_) if request.kind.lane != Lane::Point => {
                    Some(temporary(sharp_count(request)?, slots))
                }
                _ => None,
            };
            let used = text::repeat(["0", "%rows"], 1, |number, _| {
                let names = ["%t", "%p", "%q", "%further", "%first", "%second"];
                let pointer = |k: usize| {
                    value!(
                        "getelementptr [{} x double], ptr {}, i64 {number}",
                        widths[k] * slots,
                        names[k]
                    )
                };
                let row = Row::new(request, number, std::array::from_fn(pointer), widths, bits);
                match task {
                    Task::Run(kernel) | Task::Bare(kernel) => row.kernel::<T>(kernel)?,
                    Task::Leaps(only) => row.leaps::<T>(only, firsts.as_ref().map(|own| &own.1))?,
                }
                let (
                    Lists {
                        times,
                        state,
                        further,
                        ..
                    },
                    [first, second],
                ) = (&row.lists, &row.outputs);
                Some(
                    [times, &state[0], &state[1], further, first, second]
                        .map(|list| list.is_used.get()),
                )
            })?;
            firsts.iter().for_each(release);
            emit!("ret i64 {}", value!("load i64, ptr {bits}"));
            text::with(|text| text.head = HEAD.to_owned());
            used
        }
    };
    let needs = std::array::from_fn(|k| usize::from(used[k]) * widths[k] * slots);
    Some((request.list(usize::MAX).0 * slots, needs))
}

/// Prints a function that takes and returns vectors, around a `body` that has them in lists. It needs no list but the times.
fn in_registers(
    widths: [usize; 6],
    bits: &str,
    body: impl FnOnce([String; 6]) -> Option<()>,
) -> Option<[bool; 6]> {
    let ([_, p, q, _, first, second], of, lanes) = (widths, text::reals(), text::kind().lanes());
    let [inputs, outputs] = [p + q, first + second].map(|count| text::place(count * lanes));
    let at = |list: &str, k: usize| offset(list, k * lanes);
    (0..p + q).for_each(|k| emit!("store {of} %x{k}, ptr {}", at(&inputs, k)));
    body([
        "%t".to_owned(),
        at(&inputs, 0),
        at(&inputs, p),
        "null".to_owned(),
        at(&outputs, 0),
        at(&outputs, first),
    ])?;
    let result = format!("{{i64{}}}", format!(", {of}").repeat(first + second));
    let mut all = value!(
        "insertvalue {result} poison, i64 {}, 0",
        value!("load i64, ptr {bits}")
    );
    for k in 0..first + second {
        all = value!(
            "insertvalue {result} {all}, {of} {}, {}",
            Ir::load(&at(&outputs, k)),
            k + 1
        );
    }
    emit!("ret {result} {all}");
    let vectors = String::from_iter((0..p + q).map(|k| format!(", {of} %x{k}")));
    let head = format!(
        "define x86_regcallcc {result} @kernel(ptr noalias %c, ptr noalias %t, ptr noalias %sources{vectors}) nounwind {{\n"
    );
    text::with(|text| text.head = head);
    Some([true, false, false, false, false, false])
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

impl<'a> Row<'a> {
    fn new(
        request: &'a Request<'a>,
        number: &'a str,
        pointers: [String; 6],
        widths: [usize; 6],
        bits: &'a str,
    ) -> Self {
        let list = |pointer: &str, length: usize| List {
            pointer: pointer.to_owned(),
            length: length.to_string(),
            ..List::default()
        };
        let [times, p, q, further, first, second] =
            std::array::from_fn(|k| list(&pointers[k], widths[k]));
        let (n, momenta, slots) = (request.n, widths[1], request.kind.slots());
        let lists = Lists {
            constants: list("%c", 0),
            times,
            state: [p, q],
            direction: [
                further.part(0, momenta, slots),
                further.part(momenta, n, slots),
            ],
            further,
            output: Default::default(),
        };
        Row {
            request,
            number,
            lists,
            outputs: [first, second],
            bits,
        }
    }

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
            let result = *write(job, none, none)?.first()?;
            result.store(&first.at("0", slots));
            Some(())
        };
        // A list of entries is as long as the caller says.
        let entries = |job, put: &Placing<'_>| {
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
            Kernel::Force => _ = write(Job::Force, first, none)?,
            Kernel::Rates => {
                _ = self.job(Job::Rates, self.lists.clone(), &|report: Report<T>| {
                    if let Report::Entry([k, _], rate) = report {
                        rate.store(&first.at(&k, slots));
                    }
                })?
            }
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
        if structure.special_points && !is_linear && kernel.takes_limits() {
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
