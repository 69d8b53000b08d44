//! Calls of special functions, of tables, and of functions whose derivatives the user has stated.

use hamiltonian_compiler::graph::special::{Before, signature};
use hamiltonian_compiler::graph::{Graph, Id, Node, OutsideId, Reading};
use quote::quote;
use syn::{Path, Result};

use super::value::{Place, Value};
use super::{Evaluator, Outcome, fail};
use crate::definitions::IntegerType;
use crate::print::spelling;
use crate::sources::index;
use crate::stated::Stated;

impl<'a> Evaluator<'a> {
    /// The call, if the function is one of those.
    pub fn known_call(&mut self, path: &Path, arguments: &[Value<'a>]) -> Result<Option<Id>> {
        let (name, scope) = (spelling(path), self.definitions.scopes.of_path(path));
        let is_of_it = |stated: &&Stated| (stated.scope, &stated.of) == (scope, &name);
        let stated = Vec::from_iter(self.system.stated.iter().filter(is_of_it));
        if !stated.is_empty() {
            return self.stated_call(path, &stated, arguments).map(Some);
        }
        let Some(last) = path.segments.last().map(|last| &last.ident) else {
            return Ok(None);
        };
        let (before, x) = match (signature(&last.to_string()), arguments) {
            (Some(Before::Nothing), [x]) => (None, x),
            (Some(Before::Order), [n, x]) => {
                let n = self.integer_of(n, IntegerType::I32)?;
                (Some(self.graph.cast(n)), x)
            }
            (Some(Before::Shape), [a, x]) => (Some(self.real(a)?), x),
            _ => return Ok(None),
        };
        if before.is_some_and(|a| self.changes(a)) {
            return self.fail(format!(
                "`{last}` has a derivative in its last argument only; make the first one a parameter of the system, or tabulate the function with `Table::grid`"
            ));
        }
        // rustc can test a name only where it is written.
        let module = path.segments.iter().nth_back(1);
        if scope > 0 && module.is_none_or(|module| module.ident != "special") {
            let message = format!(
                "another block uses this function, and cannot tell what `{name}` means here; write `special::{last}`"
            );
            return fail(path, message);
        }
        if scope == 0 && self.specials.iter().all(|own| spelling(&own.0) != name) {
            self.specials.push((path.clone(), last.clone()));
        }
        let x = self.real(x)?;
        Ok(Some(self.graph.special(&last.to_string(), x, before)))
    }

    /// `table.at(…)`.
    pub fn tabulated(&mut self, table: &Place<'a>, point: &[Value<'a>]) -> Outcome<'a> {
        let mut operands = self.reals(point)?;
        operands.extend(&table.indices);
        let source = self.add_source(table.source(Reading::Table(point.len())));
        let node = Node::Tabulated(source, vec![0; point.len()], operands);
        Ok(Value::Real(self.graph.insert(node)))
    }

    fn stated_call(
        &mut self,
        path: &Path,
        stated: &[&Stated<'a>],
        arguments: &[Value<'a>],
    ) -> Result<Id> {
        let (name, names) = (spelling(path), &stated[0].arguments);
        if arguments.len() != names.len() {
            return self.fail(format!(
                "`{name}` gets {} arguments here, and its derivative takes {}; give the derivative the same arguments",
                arguments.len(),
                names.len()
            ));
        }
        let arguments = self.reals(arguments)?;
        let lacks = |at: usize| stated.iter().all(|stated| stated.by != at);
        if let Some(at) = (0..names.len()).find(|&at| lacks(at) && self.changes(arguments[at])) {
            return self.fail(format!(
                "`{0}` changes here, and `{name}` has no derivative in it; state one with `#[derivative(of = {name}, by = {0})]`",
                names[at]
            ));
        }
        let function = match self.graph.find_outside(&name, true) {
            Some(known) => known,
            None => self.add_stated(path, stated)?,
        };
        Ok(self.graph.insert(Node::Outside(function, arguments)))
    }

    /// Evaluates the derivatives once, on placeholders.
    fn add_stated(&mut self, path: &Path, stated: &[&Stated<'a>]) -> Result<OutsideId> {
        let (callee, count) = (self.root(path)?.tokens, stated[0].arguments.len());
        let places = (0..count).map(index);
        let value = quote!(#callee(#(__x[#places]),*));
        self.sources.stated.insert(spelling(path), value);
        let function = self.graph.add_outside(&spelling(path), true, count);
        let arguments = self.graph.outside(function).arguments.clone();
        let is_constant = |at: &usize| stated.iter().all(|stated| stated.by != *at);
        self.constant_arguments
            .extend((0..count).filter(is_constant).map(|at| arguments[at]));
        for stated in stated {
            let calls = std::mem::take(&mut self.calls);
            let loops = std::mem::take(&mut self.loops);
            let partial = self.aside(|this| {
                this.outer = Graph::TRUE;
                let arguments = arguments.iter().copied().map(Value::Real).collect();
                let value = this.inline(stated.function, arguments, &[])?;
                this.real(&value)
            });
            (self.calls, self.loops) = (calls, loops);
            let partial = partial?;
            if self.has_node(&[partial], |node| matches!(node, Node::Variable(..))) {
                let message = "a stated derivative cannot have a long loop; move the loop into a function outside the block, and state the derivative of that too";
                return fail(stated.function.name(), message);
            }
            self.graph.outsides[function.0].partials[stated.by] = Some(partial);
        }
        Ok(function)
    }

    /// Whether a real can change during a run.
    fn changes(&self, id: Id) -> bool {
        let nodes = self.graph.reachable(&[id], |id| !self.graph.is_fixed(id));
        nodes.iter().any(|id| match self.graph.node(*id) {
            Node::Placeholder(..) => !self.constant_arguments.contains(id),
            node => matches!(node, Node::Load(..) | Node::Time),
        })
    }
}
