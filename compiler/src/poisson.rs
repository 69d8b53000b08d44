//! Poisson systems, ż = B(z)∇H.
//!
//! z stands in the place of q, and there is no p. So that side is free for the rest: ż goes where ∂H/∂p would, and a bracket
//! {f, g} is evaluated with ∇f in the place of p. The vector that B multiplies is the one that a Hessian would.

use crate::differentiate::{gradient, partial, tangents};
use crate::edges::jumps::{self, Break};
use crate::graph::matrix::{Failure, Matrix};
use crate::graph::skew::PFAFFIANS;
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Side, input};
use crate::kernels::dense;
use crate::legendre::degree;

/// The map from v to B(z)·v.
pub struct Bracket {
    form: Form,
    /// Whether B is skew and meets the Jacobi identity by construction.
    pub is_exact: bool,
    /// The components of ϑ, if it comes from that.
    pub one_form: Vec<Id>,
}

enum Form {
    /// Each entry of the product.
    Entries(Vec<Id>),
    /// pᵀB(z)v.
    Bilinear(Id),
}

fn direction(graph: &mut Graph, j: usize) -> Id {
    let j = graph.integer(j as i64);
    graph.insert(Node::Load(Array::Direction(Side::Q), j))
}

/// Whether one of the `values` may jump at a switch in t alone.
fn has_step_in_time(graph: &Graph, values: &[Id]) -> bool {
    let mut breaks = values.iter().flat_map(|&value| jumps::find(graph, value));
    breaks.any(|(switch, found)| found == Break::Jump && !graph.reads(switch, input::Q))
}

impl Bracket {
    /// The bracket with this B.
    pub fn of_matrix(graph: &mut Graph, b: &Matrix) -> Bracket {
        let v = Matrix::from_fn(b.rows, 1, |j, _| direction(graph, j));
        Bracket {
            form: Form::Entries(b.times(graph, &v).entries),
            is_exact: false,
            one_form: Vec::new(),
        }
    }

    /// The bracket with this formula, or the reason why it is none.
    pub fn of_formula(graph: &Graph, formula: Id) -> Result<Bracket, String> {
        match [input::P, input::OTHER].map(|slope| degree(graph, formula, slope)) {
            [Some(1), Some(1)] => Ok(Bracket { form: Form::Bilinear(formula), is_exact: false, one_form: Vec::new() }),
            _ => Err("a bracket is a sum of terms that are each linear in `df` and in `dg`, as `z[i].dot(&df[i].cross(&dg[i]))` is; write it so, with no test on those two".to_owned()),
        }
    }

    /// The Lagrangian ϑ·ż − H gives Ωż = ∇H + ∂ϑ/∂t, with the two-form Ωᵢⱼ = ∂ᵢϑⱼ − ∂ⱼϑᵢ.
    pub fn of_one_form(graph: &mut Graph, theta: &[Id]) -> Result<Bracket, String> {
        let n = theta.len();
        if n % 2 == 1 {
            return Err(format!(
                "the two-form of a ϑ in {n} coordinates is singular, as in any odd number; for field lines, take one coordinate as `t` and minus its component of ϑ as H"
            ));
        }
        if has_step_in_time(graph, theta) {
            return Err("this ϑ may have a step in t, whose impulse ∂ϑ/∂t would be lost; write a ramp, with `tanh` or `clamp`".to_owned());
        }
        let slopes = Vec::from_iter((0..n).map(|i| partial(graph, theta, Side::Q, i)));
        let upper = Matrix::from_fn(n, n, |i, j| match i < j {
            true => graph.sub(slopes[i][j], slopes[j][i]),
            false => Graph::ZERO,
        });
        let rates = tangents(graph, theta, |graph, id| match graph.node(id) {
            Node::Time => Graph::ONE,
            _ => Graph::ZERO,
        });
        let right = Vec::from_iter(rates.into_iter().enumerate().map(|(j, rate)| {
            let v = direction(graph, j);
            graph.add(v, rate)
        }));
        match upper.solve_skew(graph, &right) {
            Ok(entries) => Ok(Bracket {
                form: Form::Entries(entries),
                is_exact: true,
                one_form: theta.to_vec(),
            }),
            Err(Failure::Singular(rows)) => Err(format!(
                "the two-form of this ϑ is singular in the entries {rows:?} of `z`, so it does not determine their motion; check those components, or write B as `fn structure`"
            )),
            Err(Failure::TooLarge) => Err(format!(
                "the two-form of this ϑ couples more than {PFAFFIANS} coordinates; write its inverse as `fn structure` or `fn bracket`"
            )),
        }
    }

    /// The `energy`, or else an entry of ϑ that is not finite. Only slopes of ϑ move z, and those of a logarithm go on beyond its domain.
    pub fn where_defined(&self, graph: &mut Graph, energy: Id) -> Id {
        self.one_form.iter().fold(energy, |energy, &entry| {
            let is_finite = graph.is_finite(entry);
            graph.select(is_finite, energy, entry)
        })
    }

    /// A real that reads all that B does.
    pub fn whole(&self, graph: &mut Graph) -> Id {
        match &self.form {
            Form::Entries(entries) => graph.total(entries),
            Form::Bilinear(formula) => *formula,
        }
    }

    /// The additions that build B·v, once `change` has been made to its formula.
    pub fn product(&self, graph: &mut Graph, change: impl Fn(&mut Graph, Id) -> Id) -> Vec<Effect> {
        match &self.form {
            Form::Entries(entries) => (0..)
                .zip(entries)
                .map(|(i, &entry)| {
                    Effect::once(Action::Add(Side::P, graph.integer(i), change(graph, entry)))
                })
                .collect(),
            Form::Bilinear(formula) => {
                let formula = change(graph, *formula);
                let mut effects = gradient(graph, formula);
                effects.retain(|effect| effect.adds_to(Side::P));
                effects
            }
        }
    }
}

/// The `product` with the `slopes` of H in the place of v, if z is short and both name its entries one by one.
pub fn fused(
    graph: &mut Graph,
    product: &[Effect],
    slopes: &[Effect],
    n: usize,
) -> Option<Vec<Effect>> {
    let slopes = dense(graph, slopes, Side::Q, n)?;
    let slope = |graph: &Graph, id: Id| match *graph.node(id) {
        Node::Load(Array::Direction(_), at) => {
            Some(*slopes.get(usize::try_from(graph.as_integer(at)?).ok()?)?)
        }
        _ => None,
    };
    let mut effects = product.to_vec();
    for value in effects.iter_mut().filter_map(Effect::value) {
        *value = graph.substitute(*value, input::OTHER, slope);
        (!graph.reads(*value, input::OTHER)).then_some(())?;
    }
    Some(effects)
}
