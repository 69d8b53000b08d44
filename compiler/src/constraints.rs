//! The routines of holonomic constraints g(q) = 0: their values, and the entries of G = ∂g/∂q that are not always zero.

use crate::differentiate::gradient_within;
use crate::graph::{Action, Effect, Graph, Id, Routine};

/// One constraint, or one for each value of some loop variables.
pub struct Row {
    /// Those variables, outermost first.
    pub loops: Vec<Id>,
    /// Its place among all the constraints of the system.
    pub index: Id,
    /// The g that must be zero.
    pub value: Id,
}

/// Routines that report entries: (row, function, gₖ) for the rows of each of the `functions`, and (row, i, ∂gₖ/∂qᵢ).
pub(crate) fn routines(graph: &mut Graph, functions: &[Vec<Row>]) -> [Routine; 2] {
    let (mut values, mut slopes) = (Vec::new(), Vec::new());
    for (function, rows) in (0..).zip(functions) {
        for Row {
            loops,
            index,
            value,
        } in rows
        {
            values.push(Effect {
                loops: loops.clone(),
                action: Action::Entry(*index, graph.integer(function), *value),
            });
            for effect in gradient_within(graph, *value, loops) {
                if let Action::Add(_, column, slope) = effect.action {
                    slopes.push(Effect {
                        loops: [&loops[..], &effect.loops].concat(),
                        action: Action::Entry(*index, column, slope),
                    });
                }
            }
        }
    }
    [values, slopes].map(Routine::doing)
}
