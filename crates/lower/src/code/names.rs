//! Unique identifiers that stay close to the model's names.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use fun4_rtfm::{Scalar, identifier};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The field of a block that holds the state in which its ECC rests.
pub(super) const ECC_STATE: &str = "ecc_state";

/// What a field or a local cannot be called: the keywords of C up to C23, the names that the
/// generated code uses itself, and the macros of the headers around it.
const RESERVED: &str = "alignas alignof asm auto bool break case char const constexpr continue \
    default do double else enum extern false float for goto if inline int long nullptr register \
    restrict return short signed sizeof static static_assert struct switch thread_local true \
    typedef typeof typeof_unqual union unsigned void volatile while \
    self next entered ecc_state \
    BIG_ENDIAN BUFSIZ BYTE_ORDER EDOM EOF ERANGE FALSE HUGE INFINITY LITTLE_ENDIAN MAXFLOAT NAN \
    NFDBITS NULL PDP_ENDIAN SNAN SNANF SNANL TIME_UTC TRUE WCONTINUED WEXITED WNOHANG WNOWAIT \
    WSTOPPED WUNTRACED errno i386 linux math_errhandling stderr stdin stdout unix \
    F_OK R_OK W_OK X_OK F_LOCK F_TEST F_TLOCK F_ULOCK L_INCR L_SET L_XTND L_ctermid L_tmpnam P_tmpdir";

const RESERVED_PREFIXES: &str = "_ st_ ST_ rtfm_ RTFM_ RT_ fun4_ fb_ alg_ fn_ constant_ enum_ \
    struct_ array_ string_ wstring_ layout_ index_ loop_ \
    ADJ_ CLOCK EXIT_ FD_ FILENAME_ FOPEN_ FP_ HUGE_ MATH_ MB_ MOD_ M_ PTRDIFF_ RAND_ RENAME_ SEEK_ \
    SIG_ SIZE_ STA_ STDERR_ STDIN_ STDOUT_ TIMER_ABS TMP_ WCHAR_ WINT_ INT8_ INT16_ INT32_ INT64_ \
    INTMAX_ INTPTR_ INT_FAST INT_LEAST UINT8_ UINT16_ UINT32_ UINT64_ UINTMAX_ UINTPTR_ UINT_FAST UINT_LEAST";

/// What stands for a scalar type in a symbol such as `array_4_of_int16_t`. The user's C can name
/// such types, so these words are part of its interface.
pub(super) fn scalar_word(scalar: Scalar) -> String {
    match scalar {
        Scalar::Bool => "bool".to_owned(),
        Scalar::Signed(bits) => format!("int{bits}_t"),
        Scalar::Unsigned(bits) => format!("uint{bits}_t"),
        Scalar::Real(32) => "float".to_owned(),
        Scalar::Real(_) => "double".to_owned(),
    }
}

/// The identifiers of one scope.
#[derive(Default)]
pub(crate) struct Names {
    /// The hash of each that is taken, with the last number that was appended to it. Two names with
    /// one hash only get a number that they did not need.
    taken: FxHashMap<u64, u32>,
}

impl Names {
    fn unique(&mut self, wanted: String) -> String {
        let hash = |name: &str| FxBuildHasher.hash_one(name);
        let mut number = match self.taken.entry(hash(&wanted)) {
            Entry::Occupied(last) => *last.get(),
            Entry::Vacant(free) => {
                free.insert(1);
                return wanted;
            }
        };
        loop {
            number += 1;
            let numbered = format!("{wanted}_{number}");
            if !self.taken.contains_key(&hash(&numbered)) {
                self.taken.extend([(hash(&wanted), number), (hash(&numbered), 1)]);
                return numbered;
            }
        }
    }

    /// A name at file scope. The prefix keeps it apart from the C library's names.
    pub fn global(&mut self, prefix: &str, name: &str) -> String {
        self.unique([prefix, "_", &identifier(name)].concat())
    }

    /// A field or a local variable. It keeps its name where C allows that.
    pub fn member(&mut self, name: &str) -> String {
        let name = identifier(name);
        let is_reserved = name.starts_with(|first: char| first.is_ascii_digit())
            || name.is_empty()
            || name.ends_with("_t")
            || RESERVED.split_whitespace().any(|word| word == name)
            || RESERVED_PREFIXES.split_whitespace().any(|prefix| name.starts_with(prefix));
        self.unique(if is_reserved { format!("v_{name}_") } else { name })
    }
}
