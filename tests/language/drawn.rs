//! Seeded expressions of every integer type, and reals that are rounded or compared. At edge values the kernels must give the
//! very number that rustc's function does, and `check` must refuse where that panics.
//!
//! `HAMILTONIAN_SEED=7 cargo test --test language drawn` tries other expressions.

use std::path::Path;

use fastrand::Rng;

const TYPES: [&str; 12] = [
    "u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "u128", "i128", "usize", "isize",
];
/// The expressions for each type.
const CASES: usize = 12;

/// Fills templates. `$T` is an integer of the type at hand, `$Y` the name of that type and `$F` its field. `$O` is an integer of
/// the other type, `$L` a literal without one, `$K` the count of a shift, `$R` a real, and `$?` a condition.
struct Author {
    random: Rng,
    types: [&'static str; 2],
    /// Whether reals may read q.
    moves: bool,
}

impl Author {
    fn fill(&mut self, templates: &str, ty: usize, depth: u32) -> String {
        let templates = Vec::from_iter(templates.split(" ; ").map(str::trim));
        let template = templates[self.random.usize(..templates.len())];
        let parts = template.split('$').enumerate().map(|(k, text)| {
            let Some((mark, rest)) = text.split_at_checked(1).filter(|_| k > 0) else {
                return text.to_owned();
            };
            let part = match mark {
                "T" => self.integer(ty, depth),
                "O" => self.integer(1 - ty, depth),
                "Y" => self.types[ty].to_owned(),
                "F" => ["a", "b"][ty].to_owned(),
                "L" => self.fill("1 ; 1 ; 2 ; 3 ; 7 ; 100 ; 127", ty, 0),
                "K" => self.fill(
                    "1 ; 7 ; ($Y::BITS - 1) ; i ; (self.b & 63) ; (self.hidden.a & 7)",
                    ty,
                    0,
                ),
                "R" => self.real(depth),
                _ => self.condition(depth),
            };
            part + rest
        });
        parts.collect()
    }

    fn integer(&mut self, ty: usize, depth: u32) -> String {
        const LEAVES: &str = "self.$F ; self.$F ; self.$F_list[i] ; self.hidden.$F ; self.hidden.$F_list[i] ; (i as $Y) ; (i as $Y) ;
            (n as $Y) ; $L_$Y ; $Y::MAX ; $Y::MIN ; (-1_i8 as $Y) ; (0xA000_0000_0000_0000_A000_0000_A000_A0A0_u128 as $Y)";
        const ANY: &str = "($T + $T) ; ($T - $T) ; ($T * $T) ; ($T / $T) ; ($T % $T) ; ($T + $L) ; ($T - $L) ; ($L * $T) ; ($T % $L) ;
            ($T & $T) ; ($T | $T) ; ($T ^ $T) ; (!$T) ; ($T << $K) ; ($T >> $K) ; (($L << $K >> $K) ^ $T) ; ((!$L / $L) & $T) ;
            ($O as $Y) ; ($O as $Y) ; ($O as $Y) ; $T.min($T) ; $T.max($T) ; $T.clamp($L, $T) ; $T.pow(2) ; $T.rem_euclid($T) ;
            $T.saturating_sub($T) ; $T.saturating_sub($L) ; ($O.abs_diff($O) as $Y) ; (if $? { $T } else { $T }) ; ($? as $Y) ;
            ({ let mut k = $L; k <<= $K; k |= $T; k }) ; ({ let k: $Y = $T; k / 2 + k / 4 })";
        const SIGNED: &str = "(-$T) ; $T.abs() ; $T.signum() ; ($T.unsigned_abs() as $Y)";
        const UNSIGNED: &str = "$T.div_ceil($T) ; ($T.is_multiple_of($T) as $Y)";
        let templates = match (depth, self.random.u8(..8), self.types[ty].starts_with('i')) {
            (0, ..) | (_, 0, _) => LEAVES,
            (_, 1, true) => SIGNED,
            (_, 1, false) => UNSIGNED,
            _ => ANY,
        };
        self.fill(&templates.replace('\n', ""), ty, depth.saturating_sub(1))
    }

    fn condition(&mut self, depth: u32) -> String {
        self.fill(
            "($T ^ 0 < $T) ; ($T <= $T ^ 0) ; ($T ^ 0 == $T) ; ($T > $L) ; (i >= $T as usize)",
            0,
            depth,
        )
    }

    fn real(&mut self, depth: u32) -> String {
        const LEAVES: &str = "self.x ; self.x ; self.y ; self.xs[i] ; (i as f64) ; 0.1_f64 ; 3_f64 ; 10_f64 ; 49_f64 ; 0.5_f64 ; 0_f64 ; 1_f64";
        const ANY: &str = "($R + $R) ; ($R - $R) ; ($R * $R) ; ($R * $R) ; ($R / $R) ; ($R / $R) ; (-$R) ; $R.recip() ; $R.mul_add($R, $R) ;
            $R.log10() ; $R.log2() ; $R.log($R) ; $R.exp2() ; $R.ln() ; $R.exp() ; $R.powi(2) ; $R.powi(5) ; $R.powi(-3) ; $R.powf(3.0) ;
            $R.powf(-0.5) ; $R.powf($R) ; $R.sqrt() ; $R.cbrt() ; $R.hypot($R) ; $R.to_degrees() ; $R.to_radians() ; $R.abs() ; $R.fract() ; $R.trunc()";
        const FIXED: &str = "($R % $R) ; $R.rem_euclid($R) ; $R.signum() ; (if $R < $R { $R } else { $R }) ;
            ({ let mut s = $R; for _ in 0..self.a_list.len() { s += 0.1; s += $R; } s }) ; ({ let mut s = $R; for _ in 0..self.a_list.len() { s /= 10.0; } s })";
        let templates = match (depth, self.random.u8(..5), self.moves) {
            (0, 0..3, true) => "q[i]",
            (0, ..) => LEAVES,
            (_, 0, false) => FIXED,
            _ => ANY,
        };
        self.fill(&templates.replace('\n', ""), 0, depth.saturating_sub(1))
    }

    /// A real that rounding does not touch.
    fn case(&mut self, number: usize) -> String {
        const OF_INTEGERS: &str = "(($T ^ 0) as f64) ; (($T ^ 0) as f64) ; ($T as u8 as f64) ; f64::from($? as u8) ; q[$T as usize % n] ; q[($T as usize).min(2)] ;
            (0..n).take($T as usize).map(|_| 1.0).sum::<f64>() ; (i..($T as usize).min(5)).map(|j| j as f64).sum::<f64>()";
        const ROUNDED: &str = "$R.floor() ; $R.ceil() ; ($R * 1e15).round()";
        const COMPARED: &str = "f64::from($R <= $R) ; f64::from($R as i32)";
        self.moves = number % 6 == 5;
        let templates = match number % 12 {
            4 | 5 | 11 => ROUNDED,
            10 => COMPARED,
            _ => OF_INTEGERS,
        };
        let depth = self.random.u32(1..=3);
        self.fill(&templates.replace('\n', ""), 0, depth)
    }
}

/// A module with one system, whose parameter `case` chooses among its expressions.
fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let types @ [a, b] = [
        TYPES[seed as usize % TYPES.len()],
        TYPES[random.usize(..TYPES.len())],
    ];
    let mut author = Author {
        random,
        types,
        moves: false,
    };
    let cases = Vec::from_iter((0..CASES).map(|number| author.case(number)));
    let arms: String = (cases.iter().enumerate())
        .map(|(number, case)| format!("{number} => {case},\n"))
        .collect();
    format!(
        "mod seed_{seed} {{
            use crate::referee::*;
            #[derive(Clone, Debug)]
            struct Hidden {{ a: {a}, b: {b}, a_list: Vec<{a}>, b_list: Vec<{b}> }}
            hamiltonian_runtime::hamiltonian! {{
                struct Drawn {{ case: u8, a: {a}, b: {b}, a_list: Vec<{a}>, b_list: Vec<{b}>, hidden: Hidden, x: f64, y: f64, xs: Vec<f64> }}
                impl Drawn {{
                    fn energy(&self, p: &[f64], q: &[f64]) -> f64 {{
                        let n = q.len();
                        (0..self.xs.len()).map(|i| p[i] * match self.case {{ {arms} _ => 0.0 }}).sum()
                    }}
                }}
            }}
            pub fn run() -> usize {{
                let system = |case: usize, r: &mut fastrand::Rng| {{
                    let hidden = Hidden {{ a: Edge::draw(r), b: Edge::draw(r), a_list: Edge::draw(r), b_list: Edge::draw(r) }};
                    let (a, b, a_list, b_list) = (Edge::draw(r), Edge::draw(r), Edge::draw(r), Edge::draw(r));
                    Drawn {{ case: case as u8, a, b, a_list, b_list, hidden, x: Edge::draw(r), y: Edge::draw(r), xs: Edge::draw(r) }}
                }};
                judge(&{cases:?}, system, Drawn::energy)
            }}
        }}\n"
    )
}

#[test]
fn kernels_give_what_rustc_does() {
    let batch: u64 =
        std::env::var("HAMILTONIAN_SEED").map_or(0, |seed| seed.parse().expect("a whole number"));
    let seeds = (0..TYPES.len() as u64).map(|k| batch * TYPES.len() as u64 + k);
    let referee = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/language/referee.rs");
    let programs: String = seeds.clone().map(program).collect();
    let calls: String = seeds.map(|seed| format!(" + seed_{seed}::run()")).collect();
    let source = format!(
        "#![allow(warnings, arithmetic_overflow, unconditional_panic)]\n#[path = {referee:?}] mod referee;\n{programs}
        fn main() {{ assert_eq!(0{calls}, 0) }}\n"
    );
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("drawn_programs.rs");
    std::fs::write(&path, source).unwrap();
    crate::compiler::run(&path);
}
