//! The instruction set of a tape.

use super::super::function::Name;

/// What an operation computes from its operands a, b and c. Greek letters are constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)] // A plain tag, which the interpreter can jump on.
pub(super) enum Code {
    /// The input whose number is a.
    Input,
    /// α.
    Constant,
    /// a + b.
    Add,
    /// a − b.
    Sub,
    /// a + β.
    Shift,
    /// aβ.
    Scale,
    /// aβ + c.
    ScaleAdd,
    /// a².
    Square,
    /// a² + c.
    SquareAdd,
    /// ab.
    Mul,
    /// ab + c.
    MulAdd,
    /// c − ab.
    MulSub,
    /// a/b.
    Div,
    /// √a.
    Sqrt,
    /// a to the power β.
    Power,
    /// A function of a, whose slope is b. Only b may come later on the tape.
    Apply(Name),
    /// The angle atan2(a, b) at h = 0, as a constant series.
    Angle,
    /// A function from outside at h = 0, as a constant series. These three bytes are its place among the tape's calls.
    Outside([u8; 3]),
    /// ∫ b da, which is 0 at h = 0. Here too b may come later.
    Integral,
    /// The truth value a < b at h = 0, stored as 1 or 0.
    Less,
    /// a ≤ b likewise.
    LessEqual,
    /// a = b likewise.
    Equal,
    /// The truth value "b if a, or else c".
    Choose,
    /// b if a, or else c.
    Select,
}

/// How long a value must be kept. Later variants keep more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Keep {
    /// The current coefficient, until its last reader has run.
    Briefly,
    /// Every coefficient.
    History,
}

impl Code {
    /// What the operation needs of each operand. `None` marks those that are not values.
    pub fn reads(self) -> [Option<Keep>; 3] {
        const NOW: Option<Keep> = Some(Keep::Briefly);
        const ALL: Option<Keep> = Some(Keep::History);
        match self {
            Self::Input | Self::Constant => [None; 3],
            Self::Shift | Self::Scale | Self::Sqrt => [NOW, None, None],
            Self::Add | Self::Sub | Self::Angle => [NOW, NOW, None],
            Self::Less | Self::LessEqual | Self::Equal => [NOW, NOW, None],
            Self::ScaleAdd => [NOW, None, NOW],
            Self::Square | Self::Power => [ALL, None, None],
            Self::SquareAdd => [ALL, None, NOW],
            Self::Mul | Self::Apply(_) | Self::Integral => [ALL, ALL, None],
            Self::MulAdd | Self::MulSub => [ALL, ALL, NOW],
            Self::Div => [NOW, ALL, None],
            Self::Choose | Self::Outside(_) => [NOW; 3],
            Self::Select => [ALL, NOW, NOW],
        }
    }

    /// What the operation needs of its own result.
    pub fn keeps(self) -> Keep {
        match self {
            Self::Div | Self::Sqrt | Self::Power => Keep::History,
            _ => Keep::Briefly,
        }
    }
}

/// An operation. While recording, a value is the index of the operation that gives it; on a
/// finished tape, it is a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Operation {
    pub code: Code,
    pub operands: [u32; 3],
}

impl Operation {
    /// The operands that are values, each with what is needed of it.
    pub fn values(self) -> impl Iterator<Item = (usize, Keep)> {
        let operands = self.operands.into_iter().zip(self.code.reads());
        operands.filter_map(|(operand, keep)| Some((operand as usize, keep?)))
    }
}
