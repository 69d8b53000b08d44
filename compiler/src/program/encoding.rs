//! Programs as bytes. A byte string in generated code costs its build next to nothing, however long it is.
//!
//! The format belongs to one version of this crate, and is never stored.

/// A type that can be written as bytes, and read back.
pub trait Encoded: Sized {
    fn write(&self, bytes: &mut Vec<u8>);
    fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self;
}

/// Seven bits in a byte, the lowest first. The eighth says that more follow.
impl Encoded for u64 {
    fn write(&self, bytes: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 128 {
            bytes.push(rest as u8 | 128);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
        match *bytes.next().expect("the bytes of programs are complete") {
            last @ ..128 => last.into(),
            low => Self::from(low & 127) | Self::read(bytes) << 7,
        }
    }
}

/// Encodes each type as another.
macro_rules! through {
    ($($([$($generics:tt)*])? $ty:ty: |$x:ident| $there:expr, |$y:ident: $other:ty| $back:expr;)*) => {$(
        impl$(<$($generics)*>)? Encoded for $ty {
            fn write(&self, bytes: &mut Vec<u8>) {
                let $x = self;
                <$other>::write(&$there, bytes);
            }
            fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
                let $y = <$other>::read(bytes);
                $back
            }
        }
    )*};
}

through! {
    bool: |x| *x as u64, |y: u64| y != 0;
    u32: |x| *x as u64, |y: u64| y as u32;
    usize: |x| *x as u64, |y: u64| y as usize;
    i64: |x| *x as u64, |y: u64| y as i64;
    f64: |x| x.to_bits(), |y: u64| f64::from_bits(y);
    char: |x| *x as u32, |y: u32| char::from_u32(y).unwrap_or_default();
    String: |x| x.chars().collect(), |y: Vec<char>| y.into_iter().collect();
    super::SourceId: |x| x.0, |y: usize| Self(y);
    super::OutsideId: |x| x.0, |y: usize| Self(y);
    Box<super::Loop>: |x| x, |y: super::Loop| Box::new(y);
}

impl<T: Encoded> Encoded for Vec<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.len().write(bytes);
        self.iter().for_each(|item| item.write(bytes));
    }
    fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
        (0..usize::read(bytes)).map(|_| T::read(bytes)).collect()
    }
}

impl<A: Encoded, B: Encoded> Encoded for (A, B) {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.0.write(bytes);
        self.1.write(bytes);
    }
    fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
        (A::read(bytes), B::read(bytes))
    }
}

/// Defines a struct or an enum that is [`Encoded`]. The fields of a tuple variant have names, which only its docs use.
macro_rules! encoded {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* pub $field:ident: $ty:ty,)* }) => {
        $(#[$meta])*
        pub struct $name { $($(#[$doc])* pub $field: $ty,)* }

        impl $crate::program::Encoded for $name {
            fn write(&self, bytes: &mut Vec<u8>) {
                $($crate::program::Encoded::write(&self.$field, bytes);)*
            }
            fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
                Self { $($field: <$ty as $crate::program::Encoded>::read(bytes),)* }
            }
        }
    };
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$doc:meta])* $variant:ident $(($($field:ident: $ty:ty),*))?,)* }) => {
        $(#[$meta])*
        pub enum $name { $($(#[$doc])* $variant $(($($ty),*))?,)* }

        const _: () = {
            enum Tag { $($variant,)* }

            impl $crate::program::Encoded for $name {
                fn write(&self, bytes: &mut Vec<u8>) {
                    match self {$(
                        Self::$variant $(($($field),*))? => {
                            bytes.push(Tag::$variant as u8);
                            $($($crate::program::Encoded::write($field, bytes);)*)?
                        }
                    )*}
                }
                fn read(bytes: &mut std::slice::Iter<'_, u8>) -> Self {
                    match [$(Tag::$variant),*][<usize as $crate::program::Encoded>::read(bytes)] {
                        $(Tag::$variant => Self::$variant $(($(<$ty as $crate::program::Encoded>::read(bytes)),*))?,)*
                    }
                }
            }
        };
    };
}

pub(crate) use encoded;
