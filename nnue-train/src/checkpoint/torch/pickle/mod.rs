//! Python's pickle format, read as inert data.
//!
//! A pickle is a program for a stack machine. Here a call that it asks for is only recorded, so
//! nothing that it names is looked up or run. Values live in one list and refer to each other by
//! index: cycles and deep nesting then need no recursion to build or to drop.

mod machine;
pub(super) mod opcode;

/// Bounds memory. nnue-pytorch's checkpoints hold a few thousand values.
const MAX_VALUES: usize = 1 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("byte {offset} of the pickle: {cause}")]
pub(crate) struct Error {
    offset: usize,
    cause: Cause,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Cause {
    #[error("truncated")]
    Truncated,
    #[error("opcode {0:#04x} is not one that `torch.save` writes")]
    Opcode(u8),
    #[error("an instruction lacks its operands")]
    Operands,
    #[error("it refers to value {0}, which was never stored")]
    Memo(usize),
    #[error("a name is not UTF-8 text")]
    Name,
    #[error("it holds more than {MAX_VALUES} values")]
    TooManyValues,
}

#[derive(Clone, Copy, Debug)]
struct Id(usize);

#[derive(Debug)]
enum Node<'a> {
    /// `None`, a boolean, bytes or a huge integer: nothing that we look for.
    Other,
    Integer(i64),
    Float(f64),
    Text(&'a str),
    /// A tuple, list or set.
    Sequence(Vec<Id>),
    /// The name of a class or function, and its module.
    Global(&'a str, &'a str),
    /// A reference to data outside the pickle.
    Persistent(Id),
    /// A dictionary, or whatever a call would have returned.
    Record {
        call: Option<(Id, Id)>,
        entries: Vec<(Id, Id)>,
        attributes: Option<Id>,
    },
}

impl Node<'_> {
    fn record(call: Option<(Id, Id)>) -> Self {
        Self::Record {
            call,
            entries: Vec::new(),
            attributes: None,
        }
    }
}

/// Every value of one pickle.
#[derive(Debug)]
pub(super) struct Pickle<'a> {
    nodes: Vec<Node<'a>>,
    root: Id,
}

impl<'a> Pickle<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        machine::run(bytes)
    }

    pub(super) fn root(&self) -> Value<'_> {
        Value {
            nodes: &self.nodes,
            id: self.root,
        }
    }
}

/// One value. Each accessor gives nothing for a value of another kind.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    nodes: &'a [Node<'a>],
    id: Id,
}

impl<'a> Value<'a> {
    fn node(self) -> &'a Node<'a> {
        &self.nodes[self.id.0]
    }

    fn at(self, id: Id) -> Self {
        Self { id, ..self }
    }

    pub(super) fn size(self) -> Option<usize> {
        match self.node() {
            Node::Integer(value) => usize::try_from(*value).ok(),
            _ => None,
        }
    }

    pub(super) fn number(self) -> Option<f64> {
        match *self.node() {
            Node::Integer(value) => Some(value as f64),
            Node::Float(value) => Some(value),
            _ => None,
        }
    }

    pub(super) fn text(self) -> Option<&'a str> {
        match self.node() {
            Node::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(super) fn elements(self) -> Option<impl ExactSizeIterator<Item = Self>> {
        match self.node() {
            Node::Sequence(ids) => Some(ids.iter().map(move |&id| self.at(id))),
            _ => None,
        }
    }

    /// The module and name of a class or function.
    pub(super) fn global(self) -> Option<(&'a str, &'a str)> {
        match self.node() {
            Node::Global(module, name) => Some((module, name)),
            _ => None,
        }
    }

    pub(super) fn persistent_id(self) -> Option<Self> {
        match self.node() {
            Node::Persistent(id) => Some(self.at(*id)),
            _ => None,
        }
    }

    /// The function that Python would have called to make this value, and its arguments.
    pub(super) fn call(self) -> Option<(Self, Self)> {
        match self.node() {
            Node::Record { call, .. } => {
                call.map(|(callee, args)| (self.at(callee), self.at(args)))
            }
            _ => None,
        }
    }

    /// An object's attributes, as a dictionary.
    pub(super) fn attributes(self) -> Option<Self> {
        match self.node() {
            Node::Record { attributes, .. } => attributes.map(|id| self.at(id)),
            _ => None,
        }
    }

    /// A dictionary's keys and values.
    pub(super) fn entries(self) -> impl ExactSizeIterator<Item = (Self, Self)> {
        let entries = match self.node() {
            Node::Record { entries, .. } => entries.as_slice(),
            _ => &[],
        };
        entries
            .iter()
            .map(move |&(key, value)| (self.at(key), self.at(value)))
    }

    pub(super) fn get(self, key: &str) -> Option<Self> {
        let (_, value) = self.entries().find(|(name, _)| name.text() == Some(key))?;
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::opcode as op;
    use super::*;

    fn failure(bytes: &[u8]) -> (usize, Cause) {
        let error = Pickle::parse(bytes).unwrap_err();
        (error.offset, error.cause)
    }

    #[test]
    fn protocols_2_and_4_give_the_same_values() {
        // {"a": (300, -1, 2**40)}
        let tuple = b"M,\x01J\xff\xff\xff\xff\x8a\x06\0\0\0\0\0\x01\x87";
        let two = [b"\x80\x02}q\0X\x01\0\0\0aq\x01", &tuple[..], b"q\x02s."].concat();
        let four = [
            b"\x80\x04\x95\x1a\0\0\0\0\0\0\0}\x94\x8c\x01a\x94",
            &tuple[..],
            b"\x94s.",
        ]
        .concat();
        for bytes in [two, four] {
            let pickle = Pickle::parse(&bytes).unwrap();
            let elements = pickle.root().get("a").unwrap().elements().unwrap();
            let sizes: Vec<_> = elements.map(Value::size).collect();
            assert_eq!(sizes, [Some(300), None, Some(1 << 40)]);
        }
    }

    #[test]
    fn a_call_is_only_recorded() {
        let pickle = Pickle::parse(b"\x80\x02cos\ngetcwd\n)R.").unwrap();
        let (callee, arguments) = pickle.root().call().unwrap();
        assert_eq!(callee.global(), Some(("os", "getcwd")));
        assert_eq!(arguments.elements().unwrap().len(), 0);
    }

    #[test]
    fn errors_give_the_offset_of_the_instruction() {
        assert_eq!(
            failure(b"\x80\x02X\xff\xff\xff\x7fab"),
            (2, Cause::Truncated)
        );
        assert_eq!(failure(b"N\xff"), (1, Cause::Opcode(0xff)));
        assert_eq!(failure(b"h\x07"), (0, Cause::Memo(7)));
        assert_eq!(failure(b"N(0t"), (3, Cause::Operands));
        assert_eq!(failure(b"}(Nu"), (3, Cause::Operands));
    }

    #[test]
    fn nesting_needs_no_stack_and_size_is_bounded() {
        let nested = |depth| [&b"N"[..], &vec![op::TUPLE1; depth], b"."].concat();
        assert!(Pickle::parse(&nested(200_000)).is_ok());
        assert_eq!(failure(&nested(MAX_VALUES)).1, Cause::TooManyValues);
    }
}
