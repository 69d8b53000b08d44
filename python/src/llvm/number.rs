//! A number type whose arithmetic prints instructions. The runtime's generic code, such as that of dual numbers, then prints itself.

use std::fmt;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use hamiltonian_runtime::__private::function::Function;
use hamiltonian_runtime::__private::{Dual, Lane, Level, Mask, Outside, Real};

use super::calls::{self, Apply, Atan2, Hypot, OutsideCall, Powf, SinCos, SinCosBeside};
use super::text::{self, emit, intrinsic, kind, masks, reals, value};

/// A real of the kind that is being printed.
#[derive(Clone, Copy)]
pub enum Ir {
    Number(f64),
    Register { name: u32, lanes: usize },
}

/// The result of a comparison.
#[derive(Clone, Copy)]
pub enum IrMask {
    Truth(bool),
    Register { name: u32, lanes: usize },
}

/// The number in the name of a value.
fn number_of(name: &str) -> u32 {
    name["%v".len()..].parse().expect("a name from `value!`")
}

/// A constant, or a single value, in every lane of the present kind.
fn operand(f: &mut fmt::Formatter<'_>, of: &str, constant: &str) -> fmt::Result {
    match kind().lanes() {
        1 => f.write_str(constant),
        _ => write!(f, "splat ({of} {constant})"),
    }
}

impl Ir {
    /// The value with this name, which is of the present kind.
    pub fn named(name: String) -> Ir {
        let (name, lanes) = (number_of(&name), kind().lanes());
        Ir::Register { name, lanes }
    }

    pub fn load(pointer: &str) -> Ir {
        Ir::named(value!("load {}, ptr {pointer}, align 8", reals()))
    }

    pub fn store(self, pointer: &str) {
        emit!("store {} {self}, ptr {pointer}, align 8", reals());
    }

    /// Itself in the present kind, if it was worked out in plain numbers.
    pub fn widened(self) -> Ir {
        match self {
            Ir::Register { lanes: 1, .. } => {
                Ir::named(text::assemble("double", &[self.to_string()]))
            }
            _ => self,
        }
    }

    fn intrinsic(name: &str, arguments: &[Ir]) -> Ir {
        let (of, values) = (reals(), Vec::from_iter(arguments.iter().map(Ir::to_string)));
        let name = match kind().lanes() {
            1 => format!("{name}.f64"),
            lanes => format!("{name}.v{lanes}f64"),
        };
        let arguments = Vec::from_iter(values.iter().map(|x| (&*of, &**x)));
        Ir::named(value!("{}", intrinsic(&of, &name, &arguments)))
    }

    fn compare(self, how: &str, other: Ir) -> IrMask {
        IrMask::named(value!("fcmp {how} {} {self}, {other}", reals()))
    }

    /// The processor's estimate of 1/√x, eight lanes at a time.
    fn rsqrt_estimate(self) -> Ir {
        let (lanes, x, eight) = (kind().lanes(), self.to_string(), "<8 x double>");
        let mut all = "poison".to_owned();
        for start in (0..lanes).step_by(8) {
            let part = text::shuffle([&x, &x], lanes, 8, |k| start + k);
            let arguments = [(eight, &*part), (eight, &*part), ("i8", "-1")];
            let y = value!(
                "{}",
                intrinsic(eight, "x86.avx512.rsqrt14.pd.512", &arguments)
            );
            let y = text::shuffle([&y, &y], 8, lanes, |k| k % 8);
            all = text::shuffle([&all, &y], lanes, lanes, |k| {
                k + lanes * usize::from(k >= start)
            });
        }
        Ir::named(all)
    }
}

impl IrMask {
    pub fn named(name: String) -> IrMask {
        let (name, lanes) = (number_of(&name), kind().lanes());
        IrMask::Register { name, lanes }
    }

    pub fn widened(self) -> IrMask {
        match self {
            IrMask::Register { lanes: 1, .. } => {
                IrMask::named(text::assemble("i1", &[self.to_string()]))
            }
            _ => self,
        }
    }

    /// An `i64` with lane k in bit k.
    pub fn bits(self) -> String {
        let lanes = kind().lanes();
        let packed = value!("bitcast {} {self} to i{lanes}", masks());
        value!("zext i{lanes} {packed} to i64")
    }
}

impl fmt::Display for Ir {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ir::Number(x) => operand(f, "double", &format!("0x{:016X}", x.to_bits())),
            Ir::Register { name, .. } => write!(f, "%v{name}"),
        }
    }
}

impl fmt::Display for IrMask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            IrMask::Truth(holds) => operand(f, "i1", &holds.to_string()),
            IrMask::Register { name, .. } => write!(f, "%v{name}"),
        }
    }
}

macro_rules! operators {
    ($($type:ident, $of:ident: $trait:ident::$method:ident = $instruction:literal;)*) => {$(
        impl $trait for $type {
            type Output = $type;

            fn $method(self, other: $type) -> $type {
                $type::named(value!("{} {} {self}, {other}", $instruction, $of()))
            }
        }
    )*};
}

operators! {
    Ir, reals: Add::add = "fadd";
    Ir, reals: Sub::sub = "fsub";
    Ir, reals: Mul::mul = "fmul";
    Ir, reals: Div::div = "fdiv";
    IrMask, masks: BitAnd::bitand = "and";
    IrMask, masks: BitOr::bitor = "or";
}

impl Neg for Ir {
    type Output = Ir;

    fn neg(self) -> Ir {
        Ir::named(value!("fneg {} {self}", reals()))
    }
}

impl AddAssign for Ir {
    fn add_assign(&mut self, other: Ir) {
        *self = *self + other;
    }
}

impl SubAssign for Ir {
    fn sub_assign(&mut self, other: Ir) {
        *self = *self - other;
    }
}

impl From<f64> for Ir {
    fn from(x: f64) -> Ir {
        Ir::Number(x)
    }
}

impl Not for IrMask {
    type Output = IrMask;

    fn not(self) -> IrMask {
        IrMask::named(value!("xor {} {self}, {}", masks(), IrMask::Truth(true)))
    }
}

impl From<bool> for IrMask {
    fn from(holds: bool) -> IrMask {
        IrMask::Truth(holds)
    }
}

impl Mask for IrMask {
    fn is_sure(self) -> bool {
        false
    }
}

/// Whether the present kind has a fused multiply-add.
fn is_fused() -> bool {
    let by_default = cfg!(any(target_feature = "fma", target_arch = "aarch64"));
    by_default || kind().lane != Lane::Plain
}

/// Each method has the very operations of the runtime's type of this kind, or calls it.
impl Real for Ir {
    type Mask = IrMask;

    fn mul_add(self, a: Ir, b: Ir) -> Ir {
        match is_fused() {
            true => Ir::intrinsic("fma", &[self, a, b]),
            false => self * a + b,
        }
    }
    fn lt(self, other: Ir) -> IrMask {
        self.compare("olt", other)
    }
    fn le(self, other: Ir) -> IrMask {
        self.compare("ole", other)
    }
    fn eq(self, other: Ir) -> IrMask {
        self.compare("oeq", other)
    }
    fn select(mask: IrMask, yes: Ir, no: Ir) -> Ir {
        let of = reals();
        Ir::named(value!("select {} {mask}, {of} {yes}, {of} {no}", masks()))
    }
    fn abs(self) -> Ir {
        Ir::intrinsic("fabs", &[self])
    }
    fn sqrt(self) -> Ir {
        Ir::intrinsic("sqrt", &[self])
    }
    fn floor(self) -> Ir {
        Ir::intrinsic("floor", &[self])
    }
    fn nearest(self) -> Ir {
        let rounder = Ir::from(1.5 * (1_u64 << 52) as f64);
        self + rounder - rounder
    }
    fn rsqrt(self) -> Ir {
        let (x, one) = (self, Ir::from(1.0));
        if kind().lanes() == 1 && is_fused() {
            let (reciprocal, is_end) = (one / x, x.eq(0.0.into()) | x.eq(f64::INFINITY.into()));
            Ir::select(is_end, reciprocal, x.sqrt() * reciprocal)
        } else if kind().lanes() > 1 && Level::usable() == Level::Avx512 {
            // With e = 1 − xy², 1/√x = y + ye(½ + 3e/8 + 5e²/16 + 35e³/128). At 0 and ∞, e is NaN and y is exact.
            let y = x.rsqrt_estimate();
            let e = (x * y).mul_add(-y, one);
            let affine = |slope: f64, constant: f64| e.mul_add(slope.into(), constant.into());
            let series = affine(35.0 / 128.0, 5.0 / 16.0).mul_add(e * e, affine(3.0 / 8.0, 0.5));
            Ir::select(e.eq(e), (y * e).mul_add(series, y), y)
        } else {
            one / x.sqrt()
        }
    }
    fn recip_beside(self, rsqrt: Ir) -> Ir {
        match kind().lanes() == 1 && is_fused() {
            true => Ir::from(1.0) / self,
            false => rsqrt * rsqrt,
        }
    }
    fn powf(self, exponent: Ir) -> Ir {
        calls::call::<Powf>("null", &[self, exponent])[0]
    }
    fn atan2(self, x: Ir) -> Ir {
        calls::call::<Atan2>("null", &[self, x])[0]
    }
    fn hypot(self, other: Ir) -> Ir {
        calls::call::<Hypot>("null", &[self, other])[0]
    }
    fn sin_cos(self) -> (Ir, Ir) {
        let y = calls::call::<SinCos>("null", &[self]);
        (y[0], y[1])
    }
    fn sin_cos_beside(self, other: Ir) -> (Ir, Ir, Ir, Ir) {
        let y = calls::call::<SinCosBeside>("null", &[self, other]);
        (y[0], y[1], y[2], y[3])
    }
    fn apply<F: Function>(self) -> Ir {
        calls::call::<Apply<F>>("null", &[self])[0]
    }
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Ir; N]) -> Ir {
        // A table changes with the system's values. Any other function is kept with the code.
        let function = text::with(|text| {
            text.table.clone().unwrap_or_else(|| {
                let kept = Box::new(f.clone());
                let address = std::ptr::from_ref::<F>(&kept).expose_provenance();
                text.kept.push(kept);
                text::address(address)
            })
        });
        calls::call::<OutsideCall<F, N>>(&function, &x)[0]
    }
}

/// An [`Ir`], or one with a derivative.
pub trait Printed: Real<Mask = IrMask> {
    const PARTS: usize;

    fn part(self, k: usize) -> Ir;

    fn from_parts(part: impl FnMut(usize) -> Ir) -> Self;

    /// The number whose slots begin at `pointer`.
    fn load(pointer: &str) -> Self {
        Self::from_parts(|k| Ir::load(&offset(pointer, k * kind().lanes())))
    }

    fn store(self, pointer: &str) {
        (0..Self::PARTS).for_each(|k| self.part(k).store(&offset(pointer, k * kind().lanes())));
    }
}

/// The pointer so many `words` after another.
pub fn offset(pointer: &str, words: impl fmt::Display) -> String {
    match &*words.to_string() {
        "0" => pointer.to_owned(),
        words => value!("getelementptr double, ptr {pointer}, i64 {words}"),
    }
}

impl Printed for Ir {
    const PARTS: usize = 1;

    fn part(self, _: usize) -> Ir {
        self
    }
    fn from_parts(mut part: impl FnMut(usize) -> Ir) -> Ir {
        part(0)
    }
}

impl Printed for Dual<Ir> {
    const PARTS: usize = 2;

    fn part(self, k: usize) -> Ir {
        [self.value, self.slope][k]
    }
    fn from_parts(mut part: impl FnMut(usize) -> Ir) -> Self {
        let (value, slope) = (part(0), part(1));
        Dual { value, slope }
    }
}
