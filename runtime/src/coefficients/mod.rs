//! The numbers that define the schemes.
