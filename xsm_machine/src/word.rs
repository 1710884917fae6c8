//! The machine's word.
//!
//! To the course a word is text, and a number is text made of digits. Here a word keeps the
//! number that its text stands for, so arithmetic parses nothing, and it keeps the text only
//! when printing that number would not give it back: `hello`, `007`, the empty word.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use crate::spellings;

/// The number in the low half, the index of the spelling in the high half.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Word(u64);

/// Set in a word that is not numeric.
const TEXT: u64 = 1 << 63;

impl Word {
    /// What memory holds at power-on. It counts as 0.
    pub const EMPTY: Word = Word((spellings::EMPTY as u64) << 32);
    /// The most bytes that a word of data holds.
    pub const CAPACITY: usize = 15;

    #[inline]
    pub(crate) const fn from_number(number: i32) -> Word {
        Word(number as u32 as u64)
    }

    /// The word that is spelt `text`.
    pub fn from_bytes(text: &[u8]) -> Word {
        Word::spelt(text, spellings::keep)
    }

    /// `index_of` enters the text in the table of spellings, if the word needs that.
    pub(crate) fn spelt(text: &[u8], index_of: impl FnOnce(&[u8]) -> u32) -> Word {
        if text.is_empty() {
            return Word::EMPTY;
        }
        let number = leading_number(text);
        let numeric = without_sign(text).iter().all(u8::is_ascii_digit);
        // Nine digits cannot overflow, so most numbers need not be printed to be compared.
        let is_plain =
            matches!(text, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]) && text.len() <= 9;
        if numeric && (is_plain || number.to_string().as_bytes() == text) {
            return Word::from_number(number);
        }
        let spelling = u64::from(index_of(text)) << 32;
        Word(Word::from_number(number).0 | spelling | if numeric { 0 } else { TEXT })
    }

    /// The value in arithmetic: that of the leading digits, or 0 if there are none.
    #[inline]
    pub const fn number(self) -> i32 {
        self.0 as i32
    }

    /// Whether this is anything but an optional sign and digits.
    #[inline]
    pub const fn is_text(self) -> bool {
        self.0 & TEXT != 0
    }

    /// As translated code holds it.
    #[cfg(all(target_arch = "x86_64", not(feature = "interpreter-only")))]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    pub(crate) fn spelling(self) -> u32 {
        ((self.0 & !TEXT) >> 32) as u32
    }

    /// Its text.
    pub fn bytes(self) -> Cow<'static, [u8]> {
        match self.spelling() {
            spellings::NONE => Cow::Owned(self.number().to_string().into_bytes()),
            spellings::EMPTY => Cow::Borrowed(b""),
            index => spellings::text_at(index),
        }
    }

    /// The second and the third byte of its text. This is quick for the usual flags of a page.
    #[inline(always)]
    pub fn page_flags(self) -> [Option<u8>; 2] {
        let digits = |bits: u32| [bits >> 2 & 1, bits >> 1 & 1].map(|bit| Some(b'0' + bit as u8));
        match (self.spelling(), self.number()) {
            (index @ spellings::FIRST_FLAGS..=spellings::LAST_FLAGS, _) => {
                digits(index - spellings::FIRST_FLAGS)
            }
            (spellings::NONE, 1100) => digits(0b1100),
            (spellings::NONE, 1110) => digits(0b1110),
            _ => self.any_page_flags(),
        }
    }

    #[cold]
    fn any_page_flags(self) -> [Option<u8>; 2] {
        let bytes = self.bytes();
        [1, 2].map(|index| bytes.get(index).copied())
    }

    /// The word as the eXpOS console prints it: `007` becomes 7, and the empty word 0.
    pub fn normalized(self) -> Word {
        if self.is_text() { self } else { Word::from_number(self.number()) }
    }

    /// Numbers compare as numbers. If either side is text, both compare byte by byte.
    pub fn compare(self, other: Word) -> Ordering {
        if self.is_text() || other.is_text() {
            self.bytes().cmp(&other.bytes())
        } else {
            self.number().cmp(&other.number())
        }
    }
}

fn without_sign(text: &[u8]) -> &[u8] {
    match text {
        [b'+' | b'-', digits @ ..] => digits,
        _ => text,
    }
}

/// C's `atoi`, which is how the course's machine reads a word.
fn leading_number(text: &[u8]) -> i32 {
    let text = text.trim_ascii_start();
    let digits = without_sign(text).iter().take_while(|byte| byte.is_ascii_digit());
    let size = digits.fold(0i32, |n, digit| n.wrapping_mul(10).wrapping_add((digit - b'0').into()));
    if text.starts_with(b"-") { size.wrapping_neg() } else { size }
}

impl From<i32> for Word {
    #[inline]
    fn from(number: i32) -> Word {
        Word::from_number(number)
    }
}

impl From<&str> for Word {
    fn from(text: &str) -> Word {
        Word::from_bytes(text.as_bytes())
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(&self.bytes()))
    }
}

/// As messages show a word: a plain number as it is, anything else in quotes.
impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if *self == Word::from_number(self.number()) {
            write!(f, "{self}")
        } else {
            write!(f, "{:?}", self.to_string())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_counts_as_its_leading_digits() {
        let numbers = ["abc", "12ab", " 5", "-", "", "99999999999"].map(|t| Word::from(t).number());
        assert_eq!(numbers, [0, 12, 5, 0, 0, 1215752191]);
    }

    #[test]
    fn the_console_reformats_only_numeric_words() {
        let printed = ["", "007", "+5", "-", " 5", "12ab"].map(|t| Word::from(t).normalized());
        assert_eq!(printed.map(|word| word.to_string()), ["0", "7", "5", "0", " 5", "12ab"]);
    }

    #[test]
    fn comparison_is_numeric_only_between_numbers() {
        assert_eq!(Word::from("007").compare(7.into()), Ordering::Equal);
        assert_eq!(Word::EMPTY.compare(0.into()), Ordering::Equal);
        assert_eq!(Word::from(10).compare("9a".into()), Ordering::Less);
        assert_eq!(Word::from(10).compare(9.into()), Ordering::Greater);
    }
}
