//! The functions of the runtime's `special`, and the families that their derivatives lead to.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Function, Graph, Id, Node, OutsideId};

/// What comes before the argument x.
#[derive(Clone, Copy, PartialEq)]
pub enum Before {
    /// x is the only one.
    Nothing,
    /// An integer.
    Order,
    /// A real that never changes.
    Shape,
}

/// The same for a function that users can call, if this is the name of one.
pub fn signature(name: &str) -> Option<Before> {
    match name {
        "erf" | "erfc" | "gamma" | "ln_gamma" | "elliptic_k" | "elliptic_e" | "sinc" => {
            Some(Before::Nothing)
        }
        "bessel_j" | "bessel_i" | "bessel_k" => Some(Before::Order),
        "gamma_p" | "gamma_q" => Some(Before::Shape),
        _ => None,
    }
}

impl Graph {
    /// The function of `x`, with its order or shape as a real.
    pub fn special(&mut self, name: &str, x: Id, before: Option<Id>) -> Id {
        // Jₙ of negative order differs at most in its sign, and the others not at all.
        if let Some(n) = before.and_then(|n| self.as_number(n)).filter(|&n| n < 0.0)
            && name.starts_with("bessel")
        {
            let (sign, n) = (
                if name == "bessel_j" {
                    (-1_f64).powf(n)
                } else {
                    1.0
                },
                self.number(-n),
            );
            let mirror = self.special(name, x, Some(n));
            return self.scale(sign, mirror);
        }
        let function = self.find_outside(name, false);
        let function = function.unwrap_or_else(|| self.add_special(name, before.is_some()));
        self.insert(Node::Outside(
            function,
            [x].into_iter().chain(before).collect(),
        ))
    }

    fn add_special(&mut self, name: &str, has_two: bool) -> OutsideId {
        let id = self.add_outside(name, false, 1 + usize::from(has_two));
        let arguments = &self.outside(id).arguments;
        let slope = self.special_slope(name, arguments[0], arguments.get(1).copied());
        self.outsides[id.0].partials[0] = Some(slope);
        id
    }

    /// The derivative in x, where `n` is the order or the shape.
    fn special_slope(&mut self, name: &str, x: Id, n: Option<Id>) -> Id {
        let (lower, upper) = n
            .map(|n| (self.sub(n, Self::ONE), self.add(n, Self::ONE)))
            .unzip();
        let sign = if matches!(name, "erfc" | "gamma_q" | "bessel_k") {
            -1.0
        } else {
            1.0
        };
        let slope = match name {
            // (2/√π)·exp(−x²)
            "erf" | "erfc" => {
                let exponent = self.product(-1.0, vec![(x, 2)]);
                let bell = self.call(Function::Exp, exponent);
                self.scale(FRAC_2_SQRT_PI, bell)
            }
            // Γ·ψ
            "gamma" => {
                let (gamma, digamma) = (
                    self.special(name, x, None),
                    self.special_slope("ln_gamma", x, None),
                );
                self.mul(gamma, digamma)
            }
            "ln_gamma" => self.special("polygamma", x, Some(Self::ZERO)),
            "gamma_p" | "gamma_q" => self.special("gamma_density", x, n),
            "gamma_density" => {
                let (below, own) = (self.special(name, x, lower), self.special(name, x, n));
                self.sub(below, own)
            }
            // (Jₙ₋₁ − Jₙ₊₁)/2, and with a sum for the others
            "bessel_j" | "bessel_i" | "bessel_k" => {
                let (below, above) = (self.special(name, x, lower), self.special(name, x, upper));
                let combine = if name == "bessel_j" {
                    Self::sub
                } else {
                    Self::add
                };
                let twice = combine(self, below, above);
                self.scale(0.5, twice)
            }
            "elliptic_k" | "elliptic_e" | "sinc" => {
                self.special(&format!("{name}_derivative"), x, Some(Self::ONE))
            }
            // The rest are derivatives of order n.
            _ => self.special(name, x, upper),
        };
        self.scale(sign, slope)
    }
}
