//! Seeded random programs, compiled by rustc and compared with their own energy functions.
//!
//! `HAMILTONIAN_SEED=7 cargo test --test language random` tries other programs.

use std::path::Path;

use fastrand::Rng;

const PROGRAMS: u64 = 40;

/// Writes expressions that are smooth wherever no entry of p or q is near zero.
struct Author {
    random: Rng,
    reals: Vec<String>,
    /// Variables that lie in `0..n`.
    indices: Vec<String>,
    names: usize,
    /// Indices are those of the innermost loop's site and its neighbours, as on a lattice.
    is_local: bool,
    /// The entries of p and q are `Vector3`s.
    has_vectors: bool,
}

impl Author {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].to_owned()
    }

    fn name(&mut self, letter: char) -> String {
        self.names += 1;
        format!("{letter}{}", self.names)
    }

    /// One of the templates, with `#` for a real, `@` for an index, `$` for an entry of the state
    /// and `?` for a condition. `I` is one index variable throughout, and `X` one entry.
    fn fill(&mut self, templates: &[&str], depth: u32) -> String {
        let template = self.pick(templates);
        let variable = self
            .random
            .choice(&self.indices)
            .cloned()
            .unwrap_or("(n / 2)".to_owned());
        let variable = self
            .indices
            .last()
            .filter(|_| self.is_local)
            .cloned()
            .unwrap_or(variable);
        let entry = if template.contains('X') {
            self.entry()
        } else {
            String::new()
        };
        let parts = template.chars().map(|mark| match mark {
            '#' => self.real(depth),
            '@' if self.is_local => self.fill(&["I", "I", "(I + 1) % n", "(I + n - 1) % n"], 0),
            '@' => self.fill(
                &[
                    "I",
                    "I",
                    "I",
                    "(I + 1) % n",
                    "(I + n - 1) % n",
                    "n - 1 - I",
                    "I / 2",
                    "self.bond[I]",
                    "0",
                ],
                0,
            ),
            '$' => self.entry(),
            '?' => self.fill(
                &[
                    "$ > 0.0",
                    "$ <= 0.0",
                    "@ != @",
                    "I % 2 == 0",
                    "I + 1 < n && $ < 0.0",
                    "self.on || I > 0",
                ],
                0,
            ),
            'I' => variable.clone(),
            'X' => entry.clone(),
            other => other.to_string(),
        });
        parts.collect()
    }

    fn entry(&mut self) -> String {
        let entry = self.fill(&["q[@]", "q[@]", "p[@]"], 0);
        match self.has_vectors {
            true => entry + &self.pick(&[".x", ".y", ".z"]),
            false => entry,
        }
    }

    fn real(&mut self, depth: u32) -> String {
        if depth == 0 {
            return match self
                .random
                .choice(&self.reals)
                .filter(|_| self.random.u8(..3) == 0)
            {
                Some(variable) => variable.clone(),
                None => self.fill(
                    &[
                        "$",
                        "$",
                        "$",
                        "$",
                        "$.abs()",
                        "$.max(0.0)",
                        "t",
                        "self.a",
                        "self.m[@]",
                        "(I as f64 / n as f64)",
                        "0.5_f64",
                        "(-1.25_f64)",
                        "(if I > 0 { q[I - 1]. } else { 0.0 })",
                        "(if I + 1 < n { q[I + 1]. } else { t })",
                    ],
                    0,
                ),
            };
        }
        match self.random.u8(..10) {
            0 | 1 if self.indices.len() < 3 && !self.is_local => self.sum(depth - 1),
            2 if self.indices.len() < 3 && !self.is_local => self.for_loop(depth - 1),
            3 => self.binding(depth - 1),
            _ => self.fill(
                &[
                    "(# + #)",
                    "(# - #)",
                    "(# * #)",
                    "(# * #)",
                    "(-#)",
                    "(0.5 * # + 0.5 * #)",
                    "(# / self.m[@])",
                    "(# / (2.0 + #.sin()))",
                    "(1.0 + #.powi(2)).sqrt().powi(-3)",
                    "(# * (1.5 + #.cos()).sqrt())",
                    "#.tanh().powi(3)",
                    "#.atan().exp()",
                    "#.hypot(1.5)",
                    "(if ? { # } else { # })",
                    "(if X > 0.0 { X.sqrt() * # } else { # })",
                    "(X.max(0.0).powf(1.5) * #)",
                    "self.bump(#, $)",
                ],
                depth - 1,
            ),
        }
    }

    fn binding(&mut self, depth: u32) -> String {
        let (name, value) = (self.name('x'), self.real(depth));
        self.reals.push(name.clone());
        let body = self.real(depth);
        self.reals.pop();
        format!("({{ let {name}: f64 = {value}; {body} * {name}.cos() + {name} }})")
    }

    /// A new index variable, its range, and `body` written with the variable in scope.
    fn over(&mut self, body: impl FnOnce(&mut Self) -> String) -> (String, String, String) {
        let ranges = [
            "(0..n)",
            "(0..n)",
            "(1..n)",
            "(0..I)",
            "(I + 1..n)",
            "(0..n).rev()",
            "(0..n).step_by(2)",
        ];
        let (name, range) = (self.name('i'), self.fill(&ranges, 0));
        self.indices.push(name.clone());
        let body = body(self);
        self.indices.pop();
        (name, range, body)
    }

    fn sum(&mut self, depth: u32) -> String {
        let (i, range, term) = self.over(|this| this.real(depth));
        format!("({range}.map(|{i}| {term}).sum::<f64>() / n as f64)")
    }

    fn for_loop(&mut self, depth: u32) -> String {
        let (a, b, start) = (self.name('a'), self.name('b'), self.real(0));
        // In some loops, the terms may read what is carried.
        let reals = self.reals.len();
        self.reals
            .extend(self.random.bool().then(|| format!("f64::sin({b})")));
        let (i, range, body) = self.over(|this| {
            let body = this.fill(
                &[
                    "A += #; B -= #;",
                    "if ? { continue; } A += #;",
                    "if ? { A -= #; } else { B = # + B; }",
                    "A += B * #; B = #;",
                    "B = 0.5 * f64::sin(B + #); A += B * #;",
                    "(A, B) = (0.5 * B + 0.25 * #, 0.5 * f64::cos(A));",
                    "B += 0.25 * #; if ? { break; } A += f64::cos(B);",
                ],
                depth,
            );
            body.replace('A', &a).replace('B', &b)
        });
        self.reals.truncate(reals);
        format!(
            "({{ let (mut {a}, mut {b}) = ({start}, 0.25_f64); for {i} in {range} {{ {body} }} {a} / n as f64 * {b}.cos() }})"
        )
    }
}

/// A module with one system, and a function that compares it with its energy.
fn program(seed: u64) -> String {
    let mut author = Author {
        random: Rng::with_seed(seed),
        reals: Vec::new(),
        indices: Vec::new(),
        names: 0,
        is_local: false,
        has_vectors: seed % 4 == 1,
    };
    // The lengths for differences, and those for strips, which end inside the first, the second and the third.
    let (ty, width, sizes, long) = [
        ("&[f64]", 1, "1, 2, 6", "5, 11, 21"),
        ("&[Vector3<f64>]", 3, "3", "1, 7, 18"),
        ("[f64; 2]", 1, "2", ""),
        ("[f64; 9]", 1, "9", ""),
    ][seed as usize % 4];
    let anywhere = format!("{} * {}", author.sum(2), author.real(3));
    author.is_local = true;
    let body = format!("{} + {} + {anywhere}", author.sum(3), author.for_loop(1));
    let body = format!("p[n - 1]. * p[n - 1]. + {body}")
        .replace("]. ", if author.has_vectors { "].y " } else { "] " });
    let strips = format!(
        "for n in [{long}] {{ let s = system(n); agree_in_strips(&s, {width} * n, |p, q, t| s.energy(p, q, t)); }}"
    );
    let strips = if long.is_empty() { "" } else { &strips };
    format!(
        "mod seed_{seed} {{
            use {{crate::oracle::*, hamiltonian_runtime::prelude::*}};
            hamiltonian_runtime::hamiltonian! {{
                struct Random {{ a: f64, m: Vec<f64>, bond: Vec<usize>, on: bool }}
                impl Random {{
                    fn bump(&self, x: f64, side: f64) -> f64 {{
                        if side < 0.0 {{ return x * (-side).ln(); }}
                        self.a * x
                    }}
                    fn energy(&self, p: {ty}, q: {ty}, t: f64) -> f64 {{
                        let n = q.len();
                        {body}
                    }}
                }}
            }}
            fn system(n: usize) -> Random {{
                let (m, bond) = (0..n).map(|i| (1.0 + i as f64 / 3.0, i * i % n)).unzip();
                Random {{ a: -0.7, m, bond, on: n % 2 == 0 }}
            }}
            pub fn run() {{
                for n in [{sizes}] {{ let s = system(n); agree(&s, {width} * n, |p, q, t| s.energy(p, q, t)); }}
                {strips}
            }}
        }}\n"
    )
}

/// One half of the programs. Their build takes one core, so the halves are two tests.
fn agree_with_themselves(half: u64) {
    let batch: u64 =
        std::env::var("HAMILTONIAN_SEED").map_or(0, |seed| seed.parse().expect("a whole number"));
    let first = batch * PROGRAMS + half * PROGRAMS / 2;
    let seeds = first..first + PROGRAMS / 2;
    let oracle = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/language/oracle.rs");
    let programs: String = seeds.clone().map(program).collect();
    let calls: String = seeds.map(|seed| format!("seed_{seed}::run();")).collect();
    let source = format!(
        "#![allow(unused)]\n#[path = {oracle:?}] mod oracle;\n{programs}fn main() {{ {calls} }}\n"
    );
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("random_programs_{half}.rs"));
    std::fs::write(&path, source).unwrap();
    crate::compiler::run(&path);
}

#[test]
fn the_first_programs_agree_with_themselves() {
    agree_with_themselves(0);
}

#[test]
fn the_other_programs_agree_with_themselves() {
    agree_with_themselves(1);
}
