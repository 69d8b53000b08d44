//! What all members of an ensemble share, once it has been checked against their system.

use std::sync::Arc;

use super::settings::Settings;
use crate::error::Error;
use crate::plan::{Plan, Sharing};
use crate::system::{Facts, FlatState, Source};

/// A system with its start.
pub type Input = (Arc<dyn Source>, FlatState);

pub struct Setup<'e> {
    pub settings: &'e Settings<'e>,
    /// Those of the user's system.
    pub facts: Facts,
    pub sharing: Sharing,
}

impl<'e> Setup<'e> {
    /// For systems with these `facts`. The `transformed` are those of the system that variable steps take.
    pub fn new(
        settings: &'e Settings<'e>,
        [facts, transformed]: [Facts; 2],
    ) -> Result<Self, Error> {
        settings.check_steps(&transformed)?;
        settings.check_output(&facts)?;
        let stepped = if settings.is_variable {
            &transformed
        } else {
            &facts
        };
        let mut sharing = Plan::sharing(
            &settings.scheme,
            stepped,
            settings.options,
            settings.has_chaos,
        )?;
        // Lanes have no way to change a member.
        if settings.events.iter().any(|event| event.acts()) {
            sharing.lanes = 1;
        }
        sharing.is_adaptive &= !settings.is_variable;
        // On one grid, members see one t and take their samples together.
        let needs_one_time = facts.structure.time_dependent || !settings.times.is_empty();
        if settings.has_own_times() && needs_one_time && !sharing.is_adaptive {
            sharing.lanes = 1;
        }
        Ok(Setup {
            settings,
            facts,
            sharing,
        })
    }

    /// Whether the members share a grid in t.
    pub fn is_fixed(&self) -> bool {
        !self.settings.is_variable && !self.sharing.is_adaptive
    }
}

/// Takes out an error in the making of a run that every member would have.
pub fn shared<T>(made: Result<T, Error>) -> Result<Result<T, Error>, Error> {
    match made {
        Err(shared @ (Error::InvalidScheme { .. } | Error::InvalidArgument { .. })) => Err(shared),
        own => Ok(own),
    }
}
