//! The members of the runtime's traits. Those of `Kernels` are here.

mod hamiltonian;
mod noncanonical;

use std::collections::HashSet;

use noncanonical::flow_in_two_passes;
use proc_macro2::{TokenStream, TokenTree};
use quote::{format_ident, quote};

use super::block::{Loops, Writer};
use super::description::description;
use super::layout::Layout;
use super::near::Candidates;
use super::{Target, index, parameters};
use crate::closed_forms::ClosedForms;
use crate::graph::{Graph, Routine};
use crate::kernels::Kernels;
use crate::operations::Operations;

pub struct Functions<'f> {
    graph: &'f mut Graph,
    layout: Layout,
    target: &'f Target,
    /// Whether p and q end in pₜ and t.
    is_extended: bool,
    /// Whether there is no p.
    is_poisson: bool,
    /// The length of p, if the macro knows it.
    length: Option<usize>,
    /// How kernels are being written.
    loops: Loops,
    candidates: Candidates,
}

impl<'f> Functions<'f> {
    pub fn new(
        graph: &'f mut Graph,
        routines: &[&Routine],
        target: &'f Target,
        is_extended: bool,
    ) -> Self {
        Self {
            layout: Layout::new(graph, routines),
            graph,
            target,
            is_extended,
            is_poisson: false,
            length: None,
            loops: Loops::OneByOne,
            candidates: Candidates::Listed,
        }
    }

    /// A writer for a function in which p has `length` reals.
    fn writer(&mut self, length: &TokenStream) -> Writer<'_> {
        let (extra, element) = (
            index(usize::from(self.is_extended)),
            &self.target.element_length,
        );
        let count = quote!(__rt::elements(#length, #extra, #element));
        Writer::new(self.graph, &self.layout, self.length, count)
    }

    /// The statement that names the system, if the code reads it.
    fn with_system(&self, code: TokenStream) -> TokenStream {
        if !names(code.clone()).contains("__system") {
            return code;
        }
        let system = if self.is_extended {
            quote!(&self.0)
        } else {
            quote!(self)
        };
        quote!(let __system = #system; #code)
    }

    /// The body of a kernel that takes its size from the slice `side`.
    fn body(&mut self, routine: &Routine, side: &str) -> TokenStream {
        let slice = format_ident!("__{}", if self.is_poisson { "q" } else { side });
        self.sized_body(routine, &quote!(#slice.len()))
    }

    /// The body of a kernel in which p has `length` reals.
    fn sized_body(&mut self, routine: &Routine, length: &TokenStream) -> TokenStream {
        let (loops, candidates) = (self.loops, self.candidates);
        let mut writer = self.writer(length);
        (writer.loops, writer.candidates) = (loops, candidates);
        let (code, results) = writer.routine(routine);
        let used = names(code.clone());
        let has_tables = used.iter().any(|name| name.starts_with("__table"));
        let tables = has_tables.then(|| self.layout.split(self.graph));
        // One test of each length here spares one for each entry.
        let slices = ["__p", "__q", "__vp", "__vq", "__dp", "__dq"].into_iter();
        let cuts = slices
            .filter(|name| used.contains(*name))
            .filter_map(|name| {
                let (slice, length) = (format_ident!("{name}"), index(self.length?));
                let mutable = name.starts_with("__d").then(|| quote!(mut));
                Some(quote!(let #slice = &#mutable #slice[..#length];))
            });
        self.with_system(quote!(#(#cuts)* #tables #code #(#results)*))
    }

    /// The attributes of a kernel, with the cost of each of its parts.
    fn header(&self, parts: &[(&str, &Routine)]) -> TokenStream {
        let costs = parts
            .iter()
            .map(|(name, routine)| format!(" {name}: {}.", Operations::of(self.graph, routine)));
        quote!(#(#[doc = #costs])* #[inline(always)])
    }

    pub fn kernels(&mut self, kernels: &Kernels) -> TokenStream {
        (self.length, self.is_poisson) = (kernels.length, kernels.poisson.is_some());
        let (description, constants) = (
            description(kernels, self.target, self.is_extended),
            self.constants(),
        );
        let (value_header, value) = (
            self.header(&[("H", &kernels.value)]),
            self.body(&kernels.value, "p"),
        );
        let (gradient_header, gradient) = match &kernels.gradient[..] {
            [dp, dq] => {
                let (header, dp, dq) = (
                    self.header(&[("∂H/∂p", dp), ("∂H/∂q", dq)]),
                    self.body(dp, "p"),
                    self.body(dq, "q"),
                );
                (header, quote!(if __P { #dp } if __Q { #dq }))
            }
            [whole] => {
                let name = if self.is_poisson { "ż" } else { "∇H" };
                (self.header(&[(name, whole)]), self.body(whole, "p"))
            }
            _ => (self.header(&[]), flow_in_two_passes(kernels)),
        };
        let product_header =
            self.header(&[("The Hessian times a vector", &kernels.hessian_product)]);
        let product = match kernels.gradient.is_empty() {
            true => quote!(__rt::flow_product(self, __c, __t, [__q, __vq], __dp);),
            false => self.body(&kernels.hessian_product, "p"),
        };
        let poisson = kernels.poisson.as_ref().map(|own| self.poisson(own));
        let closed_forms = kernels
            .closed_forms
            .as_ref()
            .map(|forms| self.closed_forms(forms));
        let (parts, edges) = (
            kernels.parts.as_ref().map(|parts| self.parts(parts)),
            self.edges(kernels),
        );
        let in_strips = kernels.strips.map(|_| self.in_strips(kernels));
        let (sided, inputs, outputs) = (sided_inputs(quote!()), inputs(quote!()), outputs());
        let (gradient, product) = (with_times(gradient), with_one_time(product));
        quote! {
            #description
            #constants
            #value_header
            fn value<__T: __Real>(&self, #inputs) -> __T { #value }
            #gradient_header
            fn gradient<__T: __Real, const __P: bool, const __Q: bool>(&self, #sided, #outputs) {
                #gradient
            }
            #product_header
            fn hessian_product<__T: __Real>(&self, #inputs, __vp: &[__T], __vq: &[__T], #outputs) {
                #product
            }
            #parts
            #poisson
            #in_strips
            #closed_forms
            #edges
        }
    }

    fn in_strips(&mut self, kernels: &Kernels) -> TokenStream {
        let mut jobs = match &kernels.gradient[..] {
            [dp, dq] => vec![("VELOCITY", dp, "p"), ("SLOPE", dq, "q")],
            parts => vec![("GRADIENT", &parts[0], "p")],
        };
        jobs.extend(
            kernels
                .parts
                .as_ref()
                .map(|[.., slope]| ("SLOPE", slope, "q")),
        );
        let [often, seldom] = match kernels.small {
            Some(_) => [Loops::Resident, Loops::OneByOne],
            None => [Loops::InStrips, Loops::InPlainStrips],
        };
        self.loops = often;
        let (names, bodies): (Vec<_>, Vec<_>) = (jobs.into_iter())
            .map(|(name, routine, side)| (format_ident!("{name}"), self.body(routine, side)))
            .unzip();
        self.loops = seldom;
        let [value, product] =
            [&kernels.value, &kernels.hessian_product].map(|routine| self.body(routine, "p"));
        self.loops = Loops::OneByOne;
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
                #(if const { __JOB == __rt::job::#names } { #bodies })*
                if const { __JOB == __rt::job::PRODUCT } { #product }
                if const { __JOB == __rt::job::VALUE } { #value } else { 0f64 }
            }
        }
    }

    fn parts(&mut self, [form, product, potential]: &[Routine; 3]) -> TokenStream {
        let named = [
            ("∇A", form),
            ("A″ times a vector", product),
            ("∂V/∂q", potential),
        ];
        let [form_header, product_header, slope_header] = named.map(|part| self.header(&[part]));
        let (form, product) = (self.body(form, "p"), self.body(product, "vp"));
        let slope = with_times(self.body(potential, "q"));
        let (first, outputs) = (quote!(&self, __c: &[__T::Parameter]), outputs());
        let time = quote!(impl ::core::convert::Into<__rt::Time<__T>>);
        quote! {
            #form_header
            fn form_gradient<__T: __Real>(#first, __p: &[__T], __q: &[__T], #outputs) { #form }
            #product_header
            fn form_product<__T: __Real>(#first, __vp: &[__T], __vq: &[__T], #outputs) { #product }
            #slope_header
            fn potential_slope<__T: __Real>(#first, __t: #time, __q: &[__T], __dq: &mut [__T]) { #slope }
        }
    }

    /// The kernels that tell of a step past the end of the domain, of the switches and of sharp functions.
    fn edges(&mut self, kernels: &Kernels) -> TokenStream {
        let inputs = inputs(quote!());
        let outside = kernels.outside.as_ref().map(|routine| {
            let (header, body) = (
                self.header(&[("The domain", routine)]),
                self.body(routine, "p"),
            );
            quote!(#header fn outside<__T: __Real>(&self, #inputs) -> __T { #body })
        });
        self.candidates = Candidates::All;
        let sides = kernels.sides.as_ref().map(|routine| {
            let header = self.header(&[("The sides", routine)]);
            let (body, inputs) = (with_times(self.body(routine, "p")), sided_inputs(quote!()));
            quote!(#header fn sides_differ<__T: __Real>(&self, #inputs) -> __T { #body })
        });
        let visit = quote!(mut __visit: impl ::core::ops::FnMut(__rt::Switch, __T));
        let in_time = kernels.switches[0].as_ref().map(|routine| {
            let header = self.header(&[("The switches in t", routine)]);
            let inputs = quote!(__c: &[__T::Parameter], __n: usize, __t: __T);
            let body = self.sized_body(routine, &quote!(__n));
            quote!(#header fn time_switches<__T: __Real>(&self, #inputs, #visit) { #body })
        });
        let in_state = kernels.switches[1].as_ref().map(|routine| {
            let header = self.header(&[("The switches in the state", routine)]);
            let (body, inputs) = (with_times(self.body(routine, "p")), sided_inputs(quote!()));
            quote!(#header fn state_switches<__T: __Real>(&self, #inputs, #visit) { #body })
        });
        self.candidates = Candidates::Listed;
        let sharp = kernels.sharp.as_ref().map(|routine| {
            let header = self.header(&[("The arguments of sharp functions", routine)]);
            let (body, inputs) = (with_times(self.body(routine, "p")), sided_inputs(quote!()));
            let visit = quote!(mut __visit: impl ::core::ops::FnMut(__rt::Sharp, __T));
            quote!(#header fn sharp_arguments<__T: __Real>(&self, #inputs, #visit) { #body })
        });
        quote!(#outside #sides #in_time #in_state #sharp)
    }

    fn constants(&mut self) -> TokenStream {
        let routine = Routine::returning(self.layout.scalars.clone());
        let mut writer = self.writer(&quote!(__n));
        (writer.has_constants, writer.candidates) = (false, Candidates::All);
        let inputs = parameters::inputs(&mut writer, &routine.results);
        let (code, scalars) = writer.routine(&routine);
        let (count, fill) = (index(scalars.len()), self.layout.fill(self.graph));
        let body = match (scalars.is_empty(), fill.is_empty()) {
            (true, _) => fill,
            (false, true) => quote!(#inputs #code __out.extend_from_slice(&[#(#scalars),*]);),
            (false, false) => {
                let tables = self.layout.split(self.graph);
                quote! {
                    let __start = __out.len();
                    __out.resize(__start + #count, __T::from(0f64));
                    #fill
                    let __c = &__out[__start..];
                    #tables
                    #inputs
                    #code
                    __out[__start..][..#count].copy_from_slice(&[#(#scalars),*]);
                }
            }
        };
        let (body, read) = (
            self.with_system(body),
            quote!(impl ::core::ops::FnMut(__rt::Datum<'_>) -> __T),
        );
        quote! {
            fn constants_from<__T: __Real<Parameter = __T>>(&self, __n: usize, mut __read: #read, __out: &mut ::std::vec::Vec<__T>) {
                #body
            }
        }
    }

    fn closed_forms(&mut self, forms: &ClosedForms) -> TokenStream {
        let entries_header = self.header(&[("The Hessian", &forms.hessian_entries)]);
        let term_header = self.header(&[("K₂", &forms.terms[0]), ("K₃", &forms.terms[1])]);
        let increment_header = self.header(&[
            ("Order 2", &forms.increments[0]),
            ("Order 3", &forms.increments[1]),
        ]);
        let entries = with_one_time(self.body(&forms.hessian_entries, "p"));
        let [k2, k3] = forms
            .terms
            .each_ref()
            .map(|routine| self.body(routine, "p"));
        let [second, third] = forms
            .increments
            .each_ref()
            .map(|routine| self.body(routine, "p"));
        let (at_lambda, at_step) = (
            inputs(quote!(__lambda: __T,)),
            sided_inputs(quote!(__lambda: __T, __h: __T,)),
        );
        let term = with_one_time(quote!(if __I == 2 { #k2 } else { #k3 }));
        let increment = with_times(quote!(if __R == 2 { #second } else { #third }));
        let (inputs, outputs) = (inputs(quote!()), outputs());
        let entry = quote!(impl ::core::ops::FnMut(usize, usize, __T));
        quote! {
            #entries_header
            fn hessian_entries<__T: __Real>(&self, #inputs, mut __entry: #entry) { #entries }
            #term_header
            fn term<__T: __Real, const __I: usize>(&self, #at_lambda, #outputs) -> __T {
                #term
            }
            #increment_header
            fn increment<__T: __Real, const __R: usize>(&self, #at_step, #outputs) {
                #increment
            }
        }
    }
}

/// The arguments of every kernel, with some more before the time.
fn inputs(extra: TokenStream) -> TokenStream {
    quote!(__c: &[__T::Parameter], #extra __t: __T, __p: &[__T], __q: &[__T])
}

/// The same with a time that may have a side.
fn sided_inputs(extra: TokenStream) -> TokenStream {
    let time = quote!(impl ::core::convert::Into<__rt::Time<__T>>);
    quote!(__c: &[__T::Parameter], #extra __t: #time, __p: &[__T], __q: &[__T])
}

/// The body of a kernel that takes [`sided_inputs`].
fn with_times(body: TokenStream) -> TokenStream {
    let used = names(body.clone());
    let reads_time = used.contains("__t") || used.contains("__side");
    let times = reads_time.then(|| quote!(let (__t, __side) = __rt::times(__t);));
    quote!(#times #body)
}

/// The body of a kernel whose one time also decides the switches.
fn with_one_time(body: TokenStream) -> TokenStream {
    let reads_side = names(body.clone()).contains("__side");
    let side = reads_side.then(|| quote!(let __side = __t;));
    quote!(#side #body)
}

fn outputs() -> TokenStream {
    quote!(__dp: &mut [__T], __dq: &mut [__T])
}

/// All the names in the code.
fn names(code: TokenStream) -> HashSet<String> {
    let names_in = |token| match token {
        TokenTree::Ident(name) => HashSet::from([name.to_string()]),
        TokenTree::Group(group) => names(group.stream()),
        _ => HashSet::new(),
    };
    code.into_iter().flat_map(names_in).collect()
}
