//! Python's pickle format, read as inert data.
//!
//! A pickle is a program for a stack machine. Here a call that it asks for is only recorded, so
//! nothing that it names is looked up or run. Values live in one list and refer to each other by
//! index: cycles and deep nesting then need no recursion to build or to drop.

use std::collections::HashMap;

use super::opcode as op;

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
        let mut machine = Machine {
            rest: bytes,
            ..Machine::default()
        };
        loop {
            let offset = bytes.len() - machine.rest.len();
            if let Some(root) = machine.step().map_err(|cause| Error { offset, cause })? {
                return Ok(Self {
                    nodes: machine.nodes,
                    root,
                });
            }
        }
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

#[derive(Default)]
struct Machine<'a> {
    rest: &'a [u8],
    nodes: Vec<Node<'a>>,
    stack: Vec<Id>,
    marks: Vec<usize>,
    memo: HashMap<usize, Id>,
}

impl<'a> Machine<'a> {
    /// Carries out one instruction. The last one yields the pickled value.
    fn step(&mut self) -> Result<Option<Id>, Cause> {
        if self.nodes.len().max(self.stack.len()).max(self.marks.len()) > MAX_VALUES {
            return Err(Cause::TooManyValues);
        }
        match self.take(1)?[0] {
            op::STOP => return self.pop().map(Some),
            op::PROTO => _ = self.take(1)?,
            op::FRAME => _ = self.take(8)?,
            op::MARK => self.marks.push(self.stack.len()),
            op::POP => _ = self.pop()?,
            op::POP_MARK => _ = self.pop_marked()?,
            op::BINPUT => self.number(1).and_then(|key| self.remember(key))?,
            op::LONG_BINPUT => self.number(4).and_then(|key| self.remember(key))?,
            op::MEMOIZE => self.remember(self.memo.len())?,
            op::BINGET => self.recall(1)?,
            op::LONG_BINGET => self.recall(4)?,
            op::APPEND => self.pop_last(1).and_then(|items| self.append(items))?,
            op::APPENDS | op::ADDITEMS => self.pop_marked().and_then(|items| self.append(items))?,
            op::SETITEM => self.pop_last(2).and_then(|items| self.insert(&items))?,
            op::SETITEMS => self.pop_marked().and_then(|items| self.insert(&items))?,
            op::BUILD => {
                let state = self.pop()?;
                if let Node::Record { attributes, .. } = self.top_node()? {
                    *attributes = Some(state);
                }
            }
            opcode => {
                let node = self.new_value(opcode)?;
                self.stack.push(Id(self.nodes.len()));
                self.nodes.push(node);
            }
        }
        Ok(None)
    }

    fn new_value(&mut self, opcode: u8) -> Result<Node<'a>, Cause> {
        // Python allows lone surrogates in strings; no name that we look for has any.
        let text = |bytes| str::from_utf8(bytes).map_or(Node::Other, Node::Text);
        Ok(match opcode {
            op::NONE | op::NEWTRUE | op::NEWFALSE => Node::Other,
            op::BINFLOAT => Node::Float(f64::from_be_bytes(self.take(8)?.as_chunks().0[0])),
            op::SHORT_BINBYTES => self.counted(1).map(|_| Node::Other)?,
            op::BINBYTES | op::LONG4 => self.counted(4).map(|_| Node::Other)?,
            op::BININT1 => Node::Integer(self.number(1)? as i64),
            op::BININT2 => Node::Integer(self.number(2)? as i64),
            op::BININT => signed(self.take(4)?),
            op::LONG1 => signed(self.counted(1)?),
            op::SHORT_BINUNICODE | op::SHORT_BINSTRING => text(self.counted(1)?),
            op::BINUNICODE | op::BINSTRING => text(self.counted(4)?),
            op::EMPTY_TUPLE | op::EMPTY_LIST | op::EMPTY_SET => Node::Sequence(Vec::new()),
            op::TUPLE1 => Node::Sequence(self.pop_last(1)?),
            op::TUPLE2 => Node::Sequence(self.pop_last(2)?),
            op::TUPLE3 => Node::Sequence(self.pop_last(3)?),
            op::TUPLE | op::FROZENSET => Node::Sequence(self.pop_marked()?),
            op::EMPTY_DICT => Node::record(None),
            op::GLOBAL => Node::Global(self.line()?, self.line()?),
            op::STACK_GLOBAL => {
                let (name, module) = (self.pop()?, self.pop()?);
                match (&self.nodes[module.0], &self.nodes[name.0]) {
                    (Node::Text(module), Node::Text(name)) => Node::Global(module, name),
                    _ => return Err(Cause::Name),
                }
            }
            op::REDUCE | op::NEWOBJ | op::NEWOBJ_EX => {
                let operands = self.pop_last(if opcode == op::NEWOBJ_EX { 3 } else { 2 })?;
                Node::record(Some((operands[0], operands[1])))
            }
            op::BINPERSID => Node::Persistent(self.pop()?),
            _ => return Err(Cause::Opcode(opcode)),
        })
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], Cause> {
        self.rest.split_off(..count).ok_or(Cause::Truncated)
    }

    /// An unsigned number of `width` bytes.
    fn number(&mut self, width: usize) -> Result<usize, Cause> {
        let bytes = self.take(width)?.iter().rev();
        Ok(bytes.fold(0, |number, &byte| number << 8 | byte as usize))
    }

    /// Bytes that follow their count.
    fn counted(&mut self, width: usize) -> Result<&'a [u8], Cause> {
        self.number(width).and_then(|count| self.take(count))
    }

    fn line(&mut self) -> Result<&'a str, Cause> {
        let end = self
            .rest
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or(Cause::Truncated)?;
        str::from_utf8(&self.take(end + 1)?[..end]).map_err(|_| Cause::Name)
    }

    fn top(&self) -> Result<Id, Cause> {
        self.stack.last().copied().ok_or(Cause::Operands)
    }

    fn top_node(&mut self) -> Result<&mut Node<'a>, Cause> {
        self.top().map(|id| &mut self.nodes[id.0])
    }

    fn pop(&mut self) -> Result<Id, Cause> {
        self.stack.pop().ok_or(Cause::Operands)
    }

    fn pop_last(&mut self, count: usize) -> Result<Vec<Id>, Cause> {
        let start = self.stack.len().checked_sub(count).ok_or(Cause::Operands)?;
        Ok(self.stack.drain(start..).collect())
    }

    fn pop_marked(&mut self) -> Result<Vec<Id>, Cause> {
        let count = self
            .marks
            .pop()
            .and_then(|mark| self.stack.len().checked_sub(mark));
        self.pop_last(count.ok_or(Cause::Operands)?)
    }

    fn remember(&mut self, key: usize) -> Result<(), Cause> {
        if self.memo.len() > MAX_VALUES {
            return Err(Cause::TooManyValues);
        }
        self.memo.insert(key, self.top()?);
        Ok(())
    }

    fn recall(&mut self, width: usize) -> Result<(), Cause> {
        let key = self.number(width)?;
        self.stack
            .push(*self.memo.get(&key).ok_or(Cause::Memo(key))?);
        Ok(())
    }

    fn append(&mut self, items: Vec<Id>) -> Result<(), Cause> {
        // An object may be appended to as well, if its class derives from `list`.
        if let Node::Sequence(elements) = self.top_node()? {
            elements.extend(items);
        }
        Ok(())
    }

    fn insert(&mut self, items: &[Id]) -> Result<(), Cause> {
        match (self.top_node()?, items.as_chunks()) {
            (Node::Record { entries, .. }, (pairs, [])) => {
                entries.extend(pairs.iter().map(|&[key, value]| (key, value)));
                Ok(())
            }
            _ => Err(Cause::Operands),
        }
    }
}

/// A little-endian two's complement number of any length.
fn signed(bytes: &[u8]) -> Node<'static> {
    match bytes {
        [] => Node::Integer(0),
        [low @ .., high] if low.len() < 8 => {
            let high = i64::from(high.cast_signed());
            Node::Integer(
                low.iter()
                    .rfold(high, |number, &byte| number << 8 | i64::from(byte)),
            )
        }
        _ => Node::Other,
    }
}

#[cfg(test)]
mod tests {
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
