//! The stack machine that turns a pickle's instructions into values.

use std::collections::HashMap;

use super::opcode as op;
use super::{Cause, Error, Id, MAX_VALUES, Node, Pickle};

pub(super) fn run(bytes: &[u8]) -> Result<Pickle<'_>, Error> {
    let mut machine = Machine {
        rest: bytes,
        ..Machine::default()
    };
    loop {
        let offset = bytes.len() - machine.rest.len();
        if let Some(root) = machine.step().map_err(|cause| Error { offset, cause })? {
            return Ok(Pickle {
                nodes: machine.nodes,
                root,
            });
        }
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
