//! The members of the runtime's trait `Kernels`.

use hamiltonian_compiler::Cost;
use hamiltonian_compiler::program::{Array, Job};
use hamiltonian_compiler::schedule::Scheduler;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::expression::array;
use super::printer::{Printer, names};
use super::strips::{Bodies, Strips};
use super::{Members, option};
use crate::sources::{self, counters, index};

impl Members<'_> {
    pub fn kernels(&mut self) -> TokenStream {
        use Job::*;
        let (description, constants) = (self.description(), self.constants());
        let (gradient, product) = (self.gradient(), self.hessian_product());
        let in_strips = self.kernels.structure.strips.map(|_| self.in_strips());
        let (c, z, v) = (
            quote!(&self, __c: &[__T::Parameter]),
            quote!(__p: &[__T], __q: &[__T]),
            quote!(__vp: &[__T], __vq: &[__T]),
        );
        let (t, out) = (sided_time(), quote!(__dp: &mut [__T], __dq: &mut [__T]));
        let entry = quote!(mut __entry: impl ::core::ops::FnMut(usize, usize, __T));
        let [switch, sharp] = [quote!(Switch), quote!(Sharp)]
            .map(|kind| quote!(mut __visit: impl ::core::ops::FnMut(__rt::#kind, __T)));
        let slope = Some(Slope).filter(|_| !self.kernels.structure.separable);
        let members = [
            self.member(&[Value], quote!(value<__T: __Real>(#c, __t: __T, #z) -> __T)),
            Some(gradient),
            Some(product),
            self.member(&[FormGradient], quote!(form_gradient<__T: __Real>(#c, #z, #out))),
            self.member(&[FormProduct], quote!(form_product<__T: __Real>(#c, #v, #out))),
            self.member(slope.as_slice(), quote!(potential_slope<__T: __Real>(#c, #t, __q: &[__T], __dq: &mut [__T]))),
            self.member(&[BracketProduct], quote!(bracket_product<__T: __Real>(#c, #t, __q: &[__T], __vq: &[__T], __dp: &mut [__T]))),
            in_strips,
            self.member(&[HessianEntries], quote!(hessian_entries<__T: __Real>(#c, __t: __T, #z, #entry))),
            self.member(&[Term(2), Term(3)], quote!(term<__T: __Real, const __R: usize>(#c, __lambda: __T, __t: __T, #z, #out) -> __T)),
            self.member(&[Increment(2), Increment(3)], quote!(increment<__T: __Real, const __R: usize>(#c, __lambda: __T, __h: __T, #t, #z, #out))),
            self.member(&[Outside], quote!(outside<__T: __Real>(#c, __t: __T, #z) -> __T)),
            self.member(&[SidesDiffer], quote!(sides_differ<__T: __Real>(#c, #t, #z) -> __T)),
            self.member(&[TimeSwitches], quote!(time_switches<__T: __Real>(#c, __n: usize, __t: __T, #switch))),
            self.member(&[StateSwitches], quote!(state_switches<__T: __Real>(#c, #t, #z, #switch))),
            self.member(&[SharpArguments], quote!(sharp_arguments<__T: __Real>(#c, #t, #z, #sharp))),
            self.member(&[ConstraintValues], quote!(constraint_values<__T: __Real>(#c, __q: &[__T], #entry))),
            self.member(&[ConstraintSlopes], quote!(constraint_slopes<__T: __Real>(#c, __q: &[__T], #entry))),
        ];
        quote! {
            #description
            fn interpreter(self: &::std::sync::Arc<Self>) -> __rt::Interpreter {
                __rt::Interpreter::new(<::std::sync::Arc<Self> as ::core::clone::Clone>::clone(self))
            }
            #constants
            #(#members)*
        }
    }

    /// The member for one job, or for those of orders 2 and 3, if the system has them.
    pub fn member(&self, jobs: &[Job], signature: TokenStream) -> Option<TokenStream> {
        self.kernels.programs.get(*jobs.first()?)?;
        let body = match &Vec::from_iter(jobs.iter().map(|&job| self.body(job)))[..] {
            [second, third] => quote!(if __R == 2 { #second } else { #third }),
            only => only[0].clone(),
        };
        Some(self.function(jobs, signature, body))
    }

    /// A kernel, with the cost of each of its `jobs` as its doc comment.
    pub fn function(&self, jobs: &[Job], signature: TokenStream, body: TokenStream) -> TokenStream {
        let costs = jobs.iter().map(|&job| {
            let cost = Cost::of(self.graph, &self.kernels.routines[&job].roots());
            format!(" {}: {cost}.", self.title(job))
        });
        let reads_time = || !names(&body).is_disjoint(&["__t", "__side"].map(String::from).into());
        let times = (names(&signature).contains("Time") && reads_time())
            .then(|| quote!(let (__t, __side) = __rt::times(__t);));
        quote!(#(#[doc = #costs])* #[inline(always)] fn #signature { #times #body })
    }

    fn title(&self, job: Job) -> &str {
        let structure = self.kernels.structure;
        match job {
            Job::Value => "H",
            Job::Velocity => "∂H/∂p",
            Job::Slope if structure.separable => "∂H/∂q",
            Job::Slope if structure.gyroscopic => "∂V/∂q",
            Job::Gradient if structure.poisson => "ż",
            Job::Slope | Job::Gradient => "∇H",
            Job::FormGradient => "∇A",
            Job::FormProduct => "A″ times a vector",
            Job::BracketProduct => "B times a vector",
            Job::HessianProduct => "The Hessian times a vector",
            Job::HessianEntries => "The Hessian",
            Job::Term(2) => "K₂",
            Job::Term(_) => "K₃",
            Job::Increment(2) => "Order 2",
            Job::Increment(_) => "Order 3",
            Job::Outside => "The domain",
            Job::SidesDiffer => "The sides",
            Job::TimeSwitches => "The switches in t",
            Job::StateSwitches => "The switches in the state",
            Job::SharpArguments => "The arguments of sharp functions",
            Job::ConstraintValues => "g",
            Job::ConstraintSlopes => "∂g/∂q",
            Job::Invariant(number) => &self.target.invariants[number],
            Job::Momenta => "∂L/∂v",
        }
    }

    /// A printer for a job, which takes the length of p from a slice that the job has.
    fn printer(&self, job: Job) -> Printer<'_> {
        let length = match job {
            Job::TimeSwitches => quote!(__n),
            Job::FormProduct => quote!(__vp.len()),
            Job::Slope | Job::ConstraintValues | Job::ConstraintSlopes => quote!(__q.len()),
            _ if self.kernels.structure.poisson => quote!(__q.len()),
            _ => quote!(__p.len()),
        };
        Printer::new(self.sources, self.count(length))
    }

    pub fn body(&self, job: Job) -> TokenStream {
        let program = self
            .kernels
            .programs
            .get(job)
            .expect("the system has this job");
        self.with_inputs(self.printer(job).program(program))
    }

    /// A body after the statements that name what it reads, and with its result.
    fn with_inputs(&self, (code, results): (TokenStream, Vec<TokenStream>)) -> TokenStream {
        let used = names(&code);
        let is_used = |number| used.contains(&array(Array::List(number)).to_string());
        let lists = (0..self.kernels.programs.lists.len())
            .any(is_used)
            .then(|| self.lists());
        // One test of each length here spares one for each entry.
        let slices = ["__p", "__q", "__vp", "__vq", "__dp", "__dq"].into_iter();
        let cuts = slices
            .filter(|name| used.contains(*name))
            .filter_map(|name| {
                let (slice, length) = (format_ident!("{name}"), index(self.kernels.length?));
                let mutable = name.starts_with("__d").then(|| quote!(mut));
                Some(quote!(let #slice = &#mutable #slice[..#length];))
            });
        self.with_system(quote!(#(#cuts)* #lists #code #(#results)*))
    }

    /// Statements that cut the lists out of the constants `__c`.
    fn lists(&self) -> TokenStream {
        let programs = &self.kernels.programs;
        let lists = programs.lists.iter().enumerate().map(|(number, list)| {
            let (name, length) = (
                array(Array::List(number)),
                sources::padded_length(&self.sources[list.source]),
            );
            quote!(let (#name, __rest) = __rt::split(__rest, #length);)
        });
        let scalars = index(programs.constants.results.len());
        quote!(let (_, __rest) = __rt::split(__c, #scalars); #(#lists)*)
    }

    fn description(&self) -> TokenStream {
        let (kernels, target) = (self.kernels, self.target);
        let shape = kernels
            .small()
            .map(|n| index(kernels.structure.blocks() * n));
        let shape = shape.map_or(quote!(__rt::Large), |n| quote!(__rt::Small<#n>));
        let (element, clock) = (
            &target.element_length,
            kernels.structure.clocked.then(|| quote!(+ 1)),
        );
        let length = kernels.length.map(index).map(|n| quote!(#n));
        let length = option(
            length.or((target.count.as_ref()).map(|count| quote!(#count * #element #clock))),
        );
        let structure = format!("__rt::{:?}", kernels.structure);
        let structure = ["Some", "None"].iter().fold(structure, |text, variant| {
            text.replace(variant, &format!("::core::option::Option::{variant}"))
        });
        let structure: TokenStream = structure
            .parse()
            .expect("the debug text of a structure is Rust");
        let (is_exact, constraints) = (kernels.has_exact_bracket, &target.constraints);
        let bracket =
            (kernels.structure.poisson).then(|| quote!(const HAS_EXACT_BRACKET: bool = #is_exact;));
        let constraints = (kernels.structure.constrained)
            .then(|| quote!(const CONSTRAINTS: &'static [&'static str] = &[#(#constraints),*];));
        quote! {
            type Shape = #shape;
            const LENGTH: ::core::option::Option<usize> = #length;
            const STRUCTURE: __rt::Structure = #structure;
            #bracket
            #constraints
        }
    }

    fn constants(&self) -> TokenStream {
        let programs = &self.kernels.programs;
        let (code, scalars) =
            Printer::new(self.sources, self.count(quote!(__n))).program(&programs.constants);
        let fill = TokenStream::from_iter(programs.lists.iter().map(|list| {
            let source = &self.sources[list.source];
            let (value, over) = (
                sources::number(source, &counters(source)),
                list.is_reciprocal.then(|| quote!(__T::from(1f64) /)),
            );
            sources::for_all_padded(source, quote!(__out.push(#over #value);))
        }));
        let (count, lists) = (index(scalars.len()), self.lists());
        let body = self.with_system(match (scalars.is_empty(), fill.is_empty()) {
            (true, _) => fill,
            (false, true) => quote!(#code __out.extend_from_slice(&[#(#scalars),*]);),
            (false, false) => quote! {
                let __start = __out.len();
                __out.resize(__start + #count, __T::from(0f64));
                #fill
                let __c = &__out[__start..];
                #lists
                #code
                __out[__start..][..#count].copy_from_slice(&[#(#scalars),*]);
            },
        });
        let read = quote!(impl ::core::ops::FnMut(__rt::Datum<'_>) -> __T);
        quote! {
            fn constants_from<__T: __Real<Parameter = __T>>(&self, __n: usize, mut __read: #read, __out: &mut ::std::vec::Vec<__T>) {
                #body
            }
        }
    }

    fn gradient(&self) -> TokenStream {
        let (jobs, body) = if self.kernels.structure.separable {
            let (dp, dq) = (self.body(Job::Velocity), self.body(Job::Slope));
            (
                &[Job::Velocity, Job::Slope][..],
                quote!(if __P { #dp } if __Q { #dq }),
            )
        } else if self.kernels.routines.contains_key(&Job::Gradient) {
            (&[Job::Gradient][..], self.body(Job::Gradient))
        } else {
            (&[][..], self.flow_in_two_passes())
        };
        let t = sided_time();
        let signature = quote! {
            gradient<__T: __Real, const __P: bool, const __Q: bool>(
                &self, __c: &[__T::Parameter], #t, __p: &[__T], __q: &[__T], __dp: &mut [__T], __dq: &mut [__T]
            )
        };
        self.function(jobs, signature, body)
    }

    /// ż from ∇H, which is kept on the stack if it is short.
    fn flow_in_two_passes(&self) -> TokenStream {
        let slope = match self.kernels.small() {
            Some(n) => quote!([__T::from(0f64); #n]),
            None => quote!(__rt::tabulate(__q.len(), |_| __T::from(0f64))),
        };
        quote! {
            let (mut __slope, __time) = (#slope, __rt::Time { now: __t, side: __side });
            <Self as __rt::Kernels>::potential_slope(self, __c, __time, __q, &mut __slope);
            <Self as __rt::Kernels>::bracket_product(self, __c, __time, __q, &__slope, __dp);
        }
    }

    fn hessian_product(&self) -> TokenStream {
        let signature = quote! {
            hessian_product<__T: __Real>(
                &self, __c: &[__T::Parameter], __t: __T, __p: &[__T], __q: &[__T], __vp: &[__T], __vq: &[__T], __dp: &mut [__T], __dq: &mut [__T]
            )
        };
        let in_duals = quote!(__rt::flow_product(self, __c, __t, [__q, __vq], __dp););
        (self.member(&[Job::HessianProduct], signature.clone()))
            .unwrap_or_else(|| self.function(&[], signature, in_duals))
    }

    fn in_strips(&mut self) -> TokenStream {
        let jobs = [
            (Job::Velocity, quote!(VELOCITY), Bodies::Three),
            (Job::Gradient, quote!(GRADIENT), Bodies::Three),
            (Job::Slope, quote!(SLOPE), Bodies::Three),
            (Job::HessianProduct, quote!(PRODUCT), Bodies::One),
            (Job::Value, quote!(VALUE), Bodies::One),
        ];
        let branches = jobs.into_iter().filter_map(|(job, name, bodies)| {
            let routine = self.kernels.routines.get(&job)?;
            let mut printer = Printer::new(self.sources, self.printer(job).count);
            let mut scheduler = Scheduler::postponing(self.graph, self.kernels);
            let program = scheduler.routine(routine);
            let code = Strips::new(&mut printer, &mut scheduler, bodies).print(&program);
            let body = self.with_inputs(code);
            Some(quote!(if const { __JOB == __rt::job::#name } { #body }))
        });
        quote! {
            #[inline(always)]
            fn in_strips<__V: __rt::Strip, const __JOB: u8>(
                &self,
                __c: &[f64],
                __rt::Time { now: __t, side: __side }: __rt::Time<f64>,
                [__p, __q, __vp, __vq]: [&[f64]; 4],
                [__dp, __dq]: [&mut [f64]; 2],
            ) -> f64 {
                type __T = f64;
                #(#branches)* else { 0f64 }
            }
        }
    }
}

/// The argument for a time that may have a side.
fn sided_time() -> TokenStream {
    quote!(__t: impl ::core::convert::Into<__rt::Time<__T>>)
}
