//! A free rigid body, spun about its middle axis, flips over and over.

use hamiltonian_runtime::nalgebra::Matrix3;
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::elliptic_k;

hamiltonian! {
    /// z is the angular momentum, in the body's principal axes.
    struct Body { inertia: Vector3<f64> }

    impl Body {
        fn energy(&self, z: Vector3<f64>) -> f64 {
            0.5 * z.dot(&z.component_div(&self.inertia))
        }

        fn structure(z: Vector3<f64>) -> Matrix3<f64> {
            z.cross_matrix()
        }

        #[invariant]
        fn length(z: Vector3<f64>) -> f64 {
            z.norm()
        }
    }
}

fn main() -> Result<(), Error> {
    let body = Body {
        inertia: Vector3::new(2.0, 1.0, 2.0 / 3.0),
    };
    let nudge: f64 = 0.01;
    let mut run = Integrator::adaptive(body, PoissonState::new(Vector3::new(0.0, 1.0, nudge)))?;

    // The flips are half a period of Jacobi's elliptic functions apart.
    let flip = Event::new(|_, state: &PoissonState<Vector3<f64>>| state.z.y);
    let flips = run.clone().section(&flip, 100.0)?;
    let square = 0.5 + nudge * nudge;
    let (measured, exact) = (
        flips[1].time - flips[0].time,
        2.0 * elliptic_k(0.5 / square) * (2.0 / square).sqrt(),
    );
    println!("It flips every {measured:.10}, and by Jacobi every {exact:.10}.");
    assert!((measured - exact).abs() < 1e-10);

    let samples: Vec<_> = run
        .sample_at((0..=1000).map(|k| 0.1 * f64::from(k)))
        .collect::<Result<_, _>>()?;
    println!("{run}\nThe length is {:?}.", run.invariant("length"));
    let mut spins = Plot::new().title("The angular momentum").labels("t", "z");
    for (i, axis) in ["heavy axis", "middle axis", "light axis"]
        .into_iter()
        .enumerate()
    {
        spins = spins.line(
            axis,
            samples
                .iter()
                .map(|sample| (sample.time, sample.state.z[i])),
        );
    }
    let path = Plot::orbit(&samples, Axis::Z(1), Axis::Z(2))?
        .title("Its path in the body")
        .equal_axes();
    Plot::save_panels(&[spins, path], 2, "plots/tumbling.svg")?;
    println!("Wrote plots/tumbling.svg.");
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
