//! Values as bytes. All is little-endian words of 64 bits, and a list or a text has its length before it.

use std::collections::BTreeSet;
use std::sync::Mutex;

use super::batches::lock;
use super::outcome::Status;
use crate::error::Error;
use crate::system::{Coordinates, FlatState};

/// Bytes that are being read.
#[derive(Clone, Copy)]
pub struct Reader<'b>(pub &'b [u8]);

/// What can be written and read back.
pub trait Stored: Sized {
    fn write(&self, bytes: &mut Vec<u8>);
    fn read(reader: &mut Reader<'_>) -> Option<Self>;
}

impl<'b> Reader<'b> {
    pub fn read<T: Stored>(&mut self) -> Option<T> {
        T::read(self)
    }

    /// What [`write_bytes`] has written.
    pub fn bytes(&mut self) -> Option<&'b [u8]> {
        let length = self.read()?;
        self.0.split_off(..length)
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let length = self.read().filter(|length| *length <= self.0.len() / 8)?;
        let mut list = Vec::with_capacity(length);
        for _ in 0..length {
            list.push(item(self)?);
        }
        Some(list)
    }

    /// A state of the size of `like`.
    pub fn state(&mut self, like: &FlatState) -> Option<FlatState> {
        let mut state = like.clone();
        let (p, q) = state.blocks_mut();
        for x in p.iter_mut().chain(q) {
            *x = self.read()?;
        }
        Some(state)
    }
}

pub fn write_bytes(own: &[u8], bytes: &mut Vec<u8>) {
    own.len().write(bytes);
    bytes.extend(own);
}

pub fn write_state(state: &FlatState, bytes: &mut Vec<u8>) {
    (state.p.as_flat().iter().chain(state.q.as_flat())).for_each(|x| x.write(bytes));
}

macro_rules! words {
    ($($type:ty: $to:expr, $from:expr;)*) => {$(
        impl Stored for $type {
            #[inline]
            fn write(&self, bytes: &mut Vec<u8>) {
                bytes.extend(u64::to_le_bytes($to(*self)));
            }

            #[inline]
            fn read(reader: &mut Reader<'_>) -> Option<Self> {
                $from(u64::from_le_bytes(reader.0.split_off(..8)?.try_into().ok()?))
            }
        }
    )*};
}

words! {
    u64: u64::from, Some;
    f64: f64::to_bits, |word| Some(f64::from_bits(word));
    usize: |x| x as u64, |word| usize::try_from(word).ok();
    u32: u64::from, |word| u32::try_from(word).ok();
    bool: u64::from, |word| Some(word != 0);
}

impl Stored for String {
    fn write(&self, bytes: &mut Vec<u8>) {
        write_bytes(self.as_bytes(), bytes);
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        String::from_utf8(reader.bytes()?.to_vec()).ok()
    }
}

/// The few names in errors are each kept once, for good.
impl Stored for &'static str {
    fn write(&self, bytes: &mut Vec<u8>) {
        write_bytes(self.as_bytes(), bytes);
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let (name, mut names) = (String::read(reader)?, lock(&NAMES));
        let kept = names.get(&*name).copied().unwrap_or_else(|| name.leak());
        names.insert(kept);
        Some(kept)
    }
}

impl<T: Stored> Stored for Option<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.is_some().write(bytes);
        self.iter().for_each(|value| value.write(bytes));
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        match reader.read()? {
            true => reader.read().map(Some),
            false => Some(None),
        }
    }
}

/// The errors that a member can have keep their fields. Any other is stored as its text.
macro_rules! errors {
    ($($tag:literal: $variant:ident { $($field:ident),* })*) => {
        impl Stored for Error {
            fn write(&self, bytes: &mut Vec<u8>) {
                match self {
                    $(Error::$variant { $($field),* } => {
                        u64::write(&$tag, bytes);
                        $($field.write(bytes);)*
                    })*
                    other => {
                        0_u64.write(bytes);
                        other.to_string().write(bytes);
                    }
                }
            }

            fn read(reader: &mut Reader<'_>) -> Option<Self> {
                match reader.read()? {
                    0_u64 => Some(Error::custom(String::read(reader)?)),
                    $($tag => Some(Error::$variant { $($field: reader.read()?),* }),)*
                    _ => None,
                }
            }
        }
    };
}

errors! {
    1: InvalidStep { step, time }
    2: InvalidStart { name, index, value, time }
    3: InvalidScheme { scheme, reason }
    4: InvalidArgument { name, value, remedy }
    5: SizeMismatch { reason }
    6: Singularity { time, reason }
    7: NoConvergence { time, residual, iterations, remedy }
    8: EnergyLost { time, error, scale }
    9: NoRoot { time, defect }
    10: TimeStalled { time }
    11: Constraint { time, reason }
    12: NotPoisson { time, reason }
    13: NoHeadway { time, step, reason }
}

impl Stored for Status {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.code().write(bytes);
        if let Status::Failed(error) = self {
            error.write(bytes);
        }
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let code: u64 = reader.read()?;
        let plain = [
            Status::Finished,
            Status::Escaped,
            Status::Stopped,
            Status::Inaccurate,
        ];
        let plain = plain.into_iter().find(|status| status.code() == code);
        plain.or_else(|| reader.read().map(Status::Failed))
    }
}
