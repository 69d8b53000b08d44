//! Schemes that are chosen at run time.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

#[test]
fn every_scheme_is_read_from_its_text_and_takes_the_same_steps() -> Outcome {
    with_all_schemes!(scheme {
        let any: AnyScheme = scheme.to_string().parse()?;
        assert_eq!((&any, any.order()), (&scheme.to_owned().into(), scheme.order()));
        assert_eq!(end(Pendulum, any, RELEASED, 0.1, 1.0)?, end(Pendulum, scheme, RELEASED, 0.1, 1.0)?);
    });
    let others: Vec<AnyScheme> = vec![
        Avf::new().nodes(3).into(),
        Equip::new(4).keep("lenz").strict().into(),
        Composition::suzuki(6, -1e-7).into(),
        Composition::triple_jump(4, 1.0 / 3.0).into(),
        Composition::with_weights(2, 0.5, [0.1, 0.8, 0.1]).into(),
        Generating::new(3, f64::INFINITY).into(),
        (*Integrator::adaptive(Pendulum, RELEASED)?.scheme()).into(),
    ];
    for scheme in others {
        assert_eq!(scheme.to_string().parse(), Ok(scheme));
    }
    Ok(())
}

#[test]
fn spaces_and_short_names_are_allowed() {
    assert_eq!(
        " Generating :: new( 2 ,.25 )\r\n".parse(),
        Ok(AnyScheme::from(scheme_ii(0.25)))
    );
    assert_eq!(
        "scheme_iii(1)".parse(),
        Ok(AnyScheme::from(scheme_iii(1.0)))
    );
    assert_eq!(
        "scheme_v() .strict()".parse(),
        Ok(AnyScheme::from(scheme_v().strict()))
    );
}

#[test]
fn other_text_is_refused_with_the_forms_that_work() -> Outcome {
    let texts = [
        "",
        "Gauss",
        "Gauss::new()",
        "Gauss::new(-2)",
        "Gauss::new(8",
        "Gauss::new(8))",
        "Gauss::new(8, 1)",
        "Gauss::new(8).strict()",
        "Equip::new(2).keep(lenz)",
        "RK4(λ)",
    ];
    for text in texts {
        assert_refused(
            text.parse::<AnyScheme>(),
            &[&format!("{text:?}"), "Gauss::new(16)"],
        );
    }
    let odd: AnyScheme = "Gauss::new(7)".parse()?;
    assert_refused(
        Integrator::new(Pendulum, odd, RELEASED, 0.1),
        &["no order 7"],
    );
    Ok(())
}

#[test]
fn the_adaptive_scheme_takes_the_step_as_its_first() -> Outcome {
    let state = end(
        Pendulum,
        "Adaptive".parse::<AnyScheme>()?,
        RELEASED,
        50.0,
        10.0,
    )?;
    assert!(distance(&state, &end(Pendulum, Gauss::new(16), RELEASED, 0.1, 10.0)?) < 1e-14);
    Ok(())
}
