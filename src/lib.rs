//! Problems and reference values that the examples, tests and benchmarks share.

pub mod catalogue;
pub mod galaxy;
pub mod journals;
pub mod kinds;
pub mod large;
pub mod linkages;
pub mod paper;
pub mod parts;
pub mod poisson;
pub mod problems;
pub mod ranks;
pub mod reference;
pub mod timing;

/// The code in the manual runs as doctests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident = $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )*};
    }

    pages! {
        readme = "../README.md",
        architecture = "../docs/architecture.md",
        chaos = "../docs/chaos.md",
        constraints = "../docs/constraints.md",
        ensembles = "../docs/ensembles.md",
        events = "../docs/events.md",
        forces = "../docs/forces.md",
        galaxies = "../docs/galaxies.md",
        language = "../docs/language.md",
        large = "../docs/large.md",
        parts = "../docs/parts.md",
        mathematics = "../docs/mathematics.md",
        orbits = "../docs/orbits.md",
        paper = "../docs/paper.md",
        performance = "../docs/performance.md",
        planets = "../docs/planets.md",
        poisson = "../docs/poisson.md",
        schemes = "../docs/schemes.md",
        switches = "../docs/switches.md",
        tutorial = "../docs/tutorial.md",
        wisdom_holman = "../docs/wisdom-holman.md",
    }
}
