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
use crate::sources::{self, index};

impl Members<'_> {
    pub fn kernels(&mut self) -> TokenStream {
        use Job::*;
        let description = self.description();
        let gradient = self.gradient();
        let in_strips = self.kernels.structure.strips.map(|_| self.in_strips());
        let c = quote!(&self, __c: &[__T]);
        let z = quote!(__p: &[__T], __q: &[__T]);
        let v = quote!(__vp: &[__T], __vq: &[__T]);
        let (t, out) = (sided_time(), quote!(__dp: &mut [__T], __dq: &mut [__T]));
        let entry = quote!(mut __entry: impl ::core::ops::FnMut(usize, usize, __T));
        let sharp = quote!(mut __visit: impl ::core::ops::FnMut(__rt::Sharp, __T));
        let slope = Some(Slope).filter(|_| !self.kernels.structure.separable);
        let members = [
            self.member(&[Value], quote!(value<__T: __Real>(#c, __t: __T, #z) -> __T)),
            Some(self.invariant(&quote!(#c, __t: __T, #z))),
            Some(gradient),
            self.member(&[HessianProduct], quote!(hessian_product<__T: __Real>(#c, __t: __T, #z, #v, #out))),
            self.member(&[FormGradient], quote!(form_gradient<__T: __Real>(#c, #z, #out))),
            self.member(&[FormProduct], quote!(form_product<__T: __Real>(#c, #v, #out))),
            self.member(slope.as_slice(), quote!(potential_slope<__T: __Real>(#c, #t, __q: &[__T], __dq: &mut [__T]))),
            self.member(&[BracketProduct], quote!(bracket_product<__T: __Real>(#c, #t, __q: &[__T], __vq: &[__T], __dp: &mut [__T]))),
            in_strips,
            self.member(&[HessianEntries], quote!(hessian_entries<__T: __Real>(#c, __t: __T, #z, #entry))),
            self.member(&[Term(2), Term(3)], quote!(term<__T: __Real, const __R: usize>(#c, __lambda: __T, __t: __T, #z, #out) -> __T)),
            self.member(&[Increment(2), Increment(3)], quote!(increment<__T: __Real, const __R: usize>(#c, __lambda: __T, __h: __T, #t, #z, #out))),
            self.member(&[Force], quote!(force<__T: __Real>(#c, #t, #z, __dp: &mut [__T]))),
            self.member(&[Rates], quote!(rates<__T: __Real>(#c, #t, #z, #entry))),
            self.member(&[Outside], quote!(outside<__T: __Real>(#c, __t: __T, #z) -> __T)),
            self.member(&[SidesDiffer], quote!(sides_differ<__T: __Real>(#c, #t, #z) -> __T)),
            self.member(&[SharpArguments], quote!(sharp_arguments<__T: __Real>(#c, #t, #z, #sharp))),
            self.member(&[ConstraintValues], quote!(constraint_values<__T: __Real>(#c, __q: &[__T], #entry))),
            self.member(&[ConstraintSlopes], quote!(constraint_slopes<__T: __Real>(#c, __q: &[__T], #entry))),
        ];
        quote! {
            #description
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
            Job::Gradient if structure.forced => "∇H less the force",
            Job::Slope | Job::Gradient | Job::EnergyGradient => "∇H",
            Job::Force => "The force",
            Job::Rates => "The power and the integrands",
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
            Job::FormProduct => quote!(__vp.len()),
            Job::Slope | Job::ConstraintValues | Job::ConstraintSlopes => quote!(__q.len()),
            _ if self.kernels.structure.poisson => quote!(__q.len()),
            _ => quote!(__p.len()),
        };
        Printer::new(self.sources, self.count(length))
    }

    pub fn body(&self, job: Job) -> TokenStream {
        let program = self.kernels.programs.get(job);
        let program = program.expect("the system has this job");
        self.with_inputs(self.printer(job).program(program))
    }

    /// A body after the statements that name what it reads, and with its result.
    fn with_inputs(&self, (code, results): (TokenStream, Vec<TokenStream>)) -> TokenStream {
        let used = names(&code);
        let is_used = |number| used.contains(&array(Array::List(number)).to_string());
        let has_lists = (0..self.kernels.programs.lists.len()).any(is_used);
        let lists = has_lists.then(|| self.lists());
        // One test of each length here spares one for each entry.
        let slices = ["__p", "__q", "__vp", "__vq", "__dp", "__dq"].into_iter();
        let cuts = slices.filter_map(|name| {
            let slice = format_ident!("{}", used.get(name)?);
            let length = index(self.kernels.length?);
            let mutable = name.starts_with("__d").then(|| quote!(mut));
            Some(quote!(let #slice = &#mutable #slice[..#length];))
        });
        self.with_system(quote!(#(#cuts)* #lists #code #(#results)*))
    }

    /// Statements that cut the lists out of the constants `__c`.
    fn lists(&self) -> TokenStream {
        let programs = &self.kernels.programs;
        let lists = programs.lists.iter().enumerate().map(|(number, list)| {
            let name = array(Array::List(number));
            let length = sources::padded_length(&self.sources[list.source]);
            quote!(let (#name, __rest) = __rt::split(__rest, #length);)
        });
        let scalars = index(programs.constants.results.len());
        quote!(let (_, __rest) = __rt::split(__c, #scalars); #(#lists)*)
    }

    fn description(&self) -> TokenStream {
        let (kernels, target) = (self.kernels, self.target);
        let element = &target.element_length;
        let clock = kernels.structure.clocked.then(|| quote!(+ 1));
        let has_length = kernels.length.is_some() || target.count.is_some();
        let size = match (kernels.is_cheap(self.graph), has_length) {
            (true, true) => quote!(Fixed),
            (true, false) => quote!(Sliced),
            (false, _) => quote!(Large),
        };
        let length = kernels.length.map(index).map(|n| quote!(#n));
        let count = target.count.as_ref();
        let length = option(length.or(count.map(|count| quote!(#count * #element #clock))));
        let structure = format!("__rt::{:?}", kernels.structure);
        let structure = ["Some", "None"].iter().fold(structure, |text, variant| {
            text.replace(variant, &format!("::core::option::Option::{variant}"))
        });
        let structure = structure.parse::<TokenStream>();
        let structure = structure.expect("the debug text of a structure is Rust");
        let (is_exact, constraints) = (kernels.has_exact_bracket, &target.constraints);
        let bracket =
            (kernels.structure.poisson).then(|| quote!(const HAS_EXACT_BRACKET: bool = #is_exact;));
        let has_product = kernels.programs.get(Job::HessianProduct).is_some();
        let bracket = bracket.map(|exact| quote!(#exact const HAS_PRODUCT: bool = #has_product;));
        let constraints = (kernels.structure.constrained)
            .then(|| quote!(const CONSTRAINTS: &'static [&'static str] = &[#(#constraints),*];));
        let integrals = &target.integrals;
        let integrals = (!integrals.is_empty())
            .then(|| quote!(const INTEGRALS: &'static [&'static str] = &[#(#integrals),*];));
        quote! {
            type Size = __rt::#size;
            const LENGTH: ::core::option::Option<usize> = #length;
            const STRUCTURE: __rt::Structure = #structure;
            #bracket
            #constraints
            #integrals
        }
    }

    fn invariant(&self, inputs: &TokenStream) -> TokenStream {
        let is_there = |job: &Job| self.kernels.routines.contains_key(job);
        let jobs = Vec::from_iter((0..).map(Job::Invariant).take_while(is_there));
        let numbers = (0..jobs.len()).map(index);
        let bodies = jobs.iter().map(|&job| self.body(job));
        let body = quote!(#(if __index == #numbers { return { #bodies }; })* __T::from(f64::NAN));
        let signature = quote!(invariant<__T: __Real>(#inputs, __index: usize) -> __T);
        self.function(&jobs, signature, body)
    }

    fn gradient(&self) -> TokenStream {
        let (jobs, body) = if self.kernels.structure.separable {
            let (dp, dq) = (self.body(Job::Velocity), self.body(Job::Slope));
            let body = quote!(if __P { #dp } if __Q { #dq });
            match self
                .kernels
                .structure
                .forced
                .then(|| self.body(Job::Gradient))
            {
                Some(both) => (
                    &[Job::Gradient, Job::Velocity, Job::Slope][..],
                    quote!(if __P && __Q { #both } else { #body }),
                ),
                None => (&[Job::Velocity, Job::Slope][..], body),
            }
        } else if self.kernels.routines.contains_key(&Job::Gradient) {
            (&[Job::Gradient][..], self.body(Job::Gradient))
        } else {
            (&[][..], self.flow_in_two_passes())
        };
        let t = sided_time();
        let signature = quote! {
            gradient<__T: __Real, const __P: bool, const __Q: bool>(
                &self, __c: &[__T], #t, __p: &[__T], __q: &[__T], __dp: &mut [__T], __dq: &mut [__T]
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
