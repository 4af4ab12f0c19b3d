//! Finds the tensors in a pickle, whether it holds a state dictionary, a Lightning checkpoint or a
//! whole module.

use std::collections::BTreeMap;

use super::pickle::{Pickle, Value};

/// The one entry of our state dictionaries that is not a tensor.
pub(super) const HEADER_KEY: &str = "nnue_metadata";

/// The noise that nnue-pytorch's last batch added to λ.
const JITTER: &str = "jitter_buffer_value";

// Modules can contain themselves or share children, so the walk over them needs a bound.
const MAX_ENTRIES: usize = 1 << 14;
const MAX_NAME_BYTES: usize = 1 << 10;
const MAX_HEADER_BYTES: usize = 1 << 24;
const MAX_DIMENSIONS: usize = 8;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Error {
    #[error(
        "the pickle has more than {MAX_ENTRIES} entries, a name of more than {MAX_NAME_BYTES} bytes, or more than {MAX_HEADER_BYTES} bytes of metadata"
    )]
    TooLarge,
    #[error("tensor {0:?} has a malformed storage, offset, shape or strides")]
    Malformed(String),
    #[error("tensor {0:?} reaches beyond its storage")]
    OutOfBounds(String),
}

/// Where a tensor's elements lie. All of them are within the storage.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct View<'a> {
    /// The name of the storage's class, such as `FloatStorage`.
    pub(super) class: &'a str,
    /// The name of the storage's file.
    pub(super) key: &'a str,
    /// The number of elements in the storage.
    pub(super) stored: usize,
    pub(super) shape: Vec<usize>,
    offset: usize,
    strides: Vec<usize>,
}

impl<'a> View<'a> {
    /// Reads the arguments of `_rebuild_tensor_v2`.
    fn from_arguments(arguments: Value<'a>) -> Option<Self> {
        let sizes = |tuple: Value| {
            let elements = tuple
                .elements()
                .filter(|sizes| sizes.len() <= MAX_DIMENSIONS)?;
            elements.map(Value::size).collect::<Option<Vec<_>>>()
        };
        let mut arguments = arguments.elements()?;
        // ("storage", class, key, device, length)
        let mut storage = arguments.next()?.persistent_id()?.elements()?;
        let view = Self {
            class: storage.nth(1)?.global()?.1,
            key: storage.next()?.text()?,
            stored: storage.nth(1)?.size()?,
            offset: arguments.next()?.size()?,
            shape: sizes(arguments.next()?)?,
            strides: sizes(arguments.next()?)?,
        };
        (view.shape.len() == view.strides.len()).then_some(view)
    }

    /// `None` on overflow. A zero stride may not make a tensor larger than its storage.
    fn fits(&self) -> Option<bool> {
        let (mut count, mut last) = (1_usize, self.offset);
        for (&size, &stride) in self.shape.iter().zip(&self.strides) {
            count = count.checked_mul(size)?;
            last = last.checked_add(size.saturating_sub(1).checked_mul(stride)?)?;
        }
        Some(count == 0 || (count <= self.stored && last < self.stored))
    }

    /// The elements in row-major order, given the `stored` ones.
    pub(super) fn gather(&self, storage: Vec<f32>) -> Vec<f32> {
        let count: usize = self.shape.iter().product();
        let axes = || self.shape.iter().zip(&self.strides).rev();
        let contiguous = axes().try_fold(1, |run, (&size, &stride)| {
            (size == 1 || stride == run).then(|| run.saturating_mul(size))
        });
        if contiguous == Some(self.stored) {
            return storage;
        }
        let element = |mut index: usize| {
            let mut position = self.offset;
            for (&size, &stride) in axes() {
                position += index % size * stride;
                index /= size;
            }
            storage[position]
        };
        (0..count).map(element).collect()
    }
}

/// What a pickle says about a net.
#[derive(Debug, Default)]
pub(super) struct Index<'a> {
    pub(super) tensors: BTreeMap<String, View<'a>>,
    /// Our own metadata; empty in others' files.
    pub(super) header: BTreeMap<&'a str, &'a str>,
    /// The name that a whole module gives its feature set.
    pub(super) feature_name: Option<&'a str>,
    /// The tensors of a Lightning checkpoint's optimizer, as `<parameter number>.<name>`.
    pub(super) optimizer: BTreeMap<String, View<'a>>,
    /// Its step, its schedule and its optimizer's settings.
    pub(super) progress: Vec<(&'static str, f64)>,
    entries_seen: usize,
}

impl<'a> Index<'a> {
    pub(super) fn new(pickle: &'a Pickle<'a>) -> Result<Self, Error> {
        let mut index = Self::default();
        let root = pickle.root();
        if root
            .attributes()
            .and_then(|fields| fields.get("_modules"))
            .is_some()
        {
            index.add_modules(root)?;
        } else {
            let state = root.get("state_dict").unwrap_or(root);
            index.tensors = index.views("", state)?.into_iter().collect();
            index.add_header(state)?;
            index.add_training(root)?;
        }
        Ok(index)
    }

    /// The entries that have text for a key.
    fn named(&mut self, dictionary: Value<'a>) -> Result<Vec<(&'a str, Value<'a>)>, Error> {
        self.entries_seen += dictionary.entries().len();
        if self.entries_seen > MAX_ENTRIES {
            return Err(Error::TooLarge);
        }
        Ok(dictionary
            .entries()
            .filter_map(|(key, value)| Some((key.text()?, value)))
            .collect())
    }

    fn add_modules(&mut self, root: Value<'a>) -> Result<(), Error> {
        let mut pending = vec![(String::new(), root)];
        while let Some((prefix, module)) = pending.pop() {
            let Some(fields) = module.attributes() else {
                continue;
            };
            for (field, value) in self.named(fields)? {
                match field {
                    "_parameters" | "_buffers" => {
                        let views = self.views(&prefix, value)?;
                        self.tensors.extend(views);
                    }
                    "_modules" => {
                        for (name, child) in self.named(value)? {
                            pending.push((join(&prefix, name)? + ".", child));
                        }
                    }
                    "feature_set" if self.feature_name.is_none() => {
                        let fields = value
                            .attributes()
                            .map(|fields| self.named(fields))
                            .transpose()?;
                        let name = fields.into_iter().flatten().find(|(key, _)| *key == "name");
                        self.feature_name = name.and_then(|(_, name)| name.text());
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// The tensors among a dictionary's values.
    fn views(
        &mut self,
        prefix: &str,
        dictionary: Value<'a>,
    ) -> Result<Vec<(String, View<'a>)>, Error> {
        let mut views = Vec::new();
        for (name, value) in self.named(dictionary)? {
            let Some(arguments) = tensor_arguments(value) else {
                continue;
            };
            let name = join(prefix, name)?;
            match View::from_arguments(arguments) {
                None => return Err(Error::Malformed(name)),
                Some(view) if view.fits() != Some(true) => return Err(Error::OutOfBounds(name)),
                Some(view) => views.push((name, view)),
            }
        }
        Ok(views)
    }

    fn add_training(&mut self, checkpoint: Value<'a>) -> Result<(), Error> {
        let nth = |dictionary: Value<'a>, list, n| dictionary.get(list)?.elements()?.nth(n);
        // Since it left Lightning, nnue-pytorch keeps the optimizer among the weights.
        let newer = (checkpoint.get("state_dict")).and_then(|it| it.get("optimizer_state_dict"));
        let optimizer = newer.or_else(|| nth(checkpoint, "optimizer_states", 0));
        let states = optimizer.and_then(|optimizer| optimizer.get("state"));
        let mut is_swapped = false;
        for (parameter, state) in states.into_iter().flat_map(Value::entries) {
            if let Some(parameter) = parameter.size() {
                let views = self.views(&format!("{parameter}."), state)?;
                self.optimizer.extend(views);
                is_swapped |= state.get("is_swapped").is_some();
            }
        }
        if let Some(view) = self.tensors.remove(JITTER) {
            self.optimizer.insert(JITTER.into(), view);
        }
        for (mark, is_set) in [("own_loop", newer.is_some()), ("is_swapped", is_swapped)] {
            self.progress.extend(is_set.then_some((mark, 1.0)));
        }
        let schedule = nth(checkpoint, "lr_schedulers", 0);
        let of_schedule = |key| schedule?.get(key);
        let of_group = |group, key| nth(optimizer?, "param_groups", group)?.get(key);
        let warmup = schedule.and_then(|it| nth(it, "_schedule_phases", 0)?.get("end_step"));
        let progress = [
            ("global_step", checkpoint.get("global_step")),
            ("epoch", checkpoint.get("epoch")),
            ("last_epoch", of_schedule("last_epoch")),
            ("gamma", of_schedule("gamma")),
            ("base_lr", schedule.and_then(|it| nth(it, "base_lrs", 0))),
            ("total_steps", of_schedule("total_steps")),
            ("peak_step", warmup),
            ("max_lr", of_group(0, "max_lr")),
            ("min_lr", of_group(0, "min_lr")),
            ("pnm_momentum", of_group(0, "pnm_momentum")),
            ("ft_weight_decay", of_group(0, "weight_decay")),
            ("factorized_weight_decay", of_group(2, "weight_decay")),
            ("dense_weight_decay", of_group(4, "weight_decay")),
        ];
        self.progress.extend(
            progress
                .into_iter()
                .filter_map(|(key, value)| Some((key, value?.number()?))),
        );
        Ok(())
    }

    fn add_header(&mut self, state: Value<'a>) -> Result<(), Error> {
        let Some(header) = state.get(HEADER_KEY) else {
            return Ok(());
        };
        let mut bytes = 0;
        for (key, value) in self.named(header)? {
            let text = value.text().unwrap_or_default();
            bytes += key.len() + text.len();
            if bytes > MAX_HEADER_BYTES {
                return Err(Error::TooLarge);
            }
            self.header.insert(key, text);
        }
        Ok(())
    }
}

fn join(prefix: &str, name: &str) -> Result<String, Error> {
    if prefix.len() + name.len() > MAX_NAME_BYTES {
        return Err(Error::TooLarge);
    }
    Ok([prefix, name].concat())
}

/// The arguments that rebuild a tensor, if `value` is one or is a parameter that wraps one.
fn tensor_arguments(value: Value<'_>) -> Option<Value<'_>> {
    let arguments_of = |value, function| {
        let (callee, arguments) = Value::call(value)?;
        (callee.global()? == ("torch._utils", function)).then_some(arguments)
    };
    let wrapper = arguments_of(value, "_rebuild_parameter")
        .or_else(|| arguments_of(value, "_rebuild_parameter_with_state"));
    let tensor = match wrapper {
        Some(arguments) => arguments.elements()?.next()?,
        None => value,
    };
    arguments_of(tensor, "_rebuild_tensor_v2")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Vec<u8> {
        [&[0x8c, text.len() as u8], text.as_bytes()].concat()
    }

    /// A tensor of two dimensions over a storage of 12 elements.
    fn tensor(offset: u8, shape: [u8; 2], strides: [u8; 2]) -> Vec<u8> {
        let pair = |[a, b]: [u8; 2]| [b'K', a, b'K', b, 0x86];
        let storage = [&b"(Nctorch\nFloatStorage\n"[..], &text("0"), b"NK\x0ctQ"].concat();
        let call = b"ctorch._utils\n_rebuild_tensor_v2\n(";
        [
            &call[..],
            &storage,
            &[b'K', offset],
            &pair(shape),
            &pair(strides),
            b"tR",
        ]
        .concat()
    }

    fn dictionary(entries: &[(&str, &[u8])]) -> Vec<u8> {
        let pairs = entries
            .iter()
            .flat_map(|(key, value)| [&text(key), *value].concat());
        [&b"}("[..], &pairs.collect::<Vec<_>>(), b"u"].concat()
    }

    fn object(fields: &[(&str, &[u8])]) -> Vec<u8> {
        [&b"cmodel\nClass\n)\x81q\x01"[..], &dictionary(fields), b"b"].concat()
    }

    fn with_index<T>(value: &[u8], then: impl FnOnce(Index) -> T) -> Result<T, Error> {
        let bytes = [value, b"."].concat();
        Index::new(&Pickle::parse(&bytes).unwrap()).map(then)
    }

    fn values(offset: u8, shape: [u8; 2], strides: [u8; 2]) -> Result<Vec<f32>, Error> {
        let storage = (0..12_u8).map(f32::from).collect();
        let state = dictionary(&[("w", &tensor(offset, shape, strides))]);
        with_index(&state, |index| index.tensors["w"].gather(storage))
    }

    #[test]
    fn offsets_and_strides_are_honoured() {
        assert_eq!(values(0, [3, 4], [4, 1]).unwrap()[..3], [0.0, 1.0, 2.0]);
        assert_eq!(
            values(0, [4, 3], [1, 4]).unwrap()[..4],
            [0.0, 4.0, 8.0, 1.0]
        );
        assert_eq!(values(5, [2, 2], [4, 2]).unwrap(), [5.0, 7.0, 9.0, 11.0]);
        assert_eq!(values(8, [1, 4], [4, 1]).unwrap(), [8.0, 9.0, 10.0, 11.0]);
        assert!(values(0, [0, 4], [4, 1]).unwrap().is_empty());
    }

    #[test]
    fn a_tensor_stays_within_its_storage() {
        assert_eq!(
            values(1, [3, 4], [4, 1]),
            Err(Error::OutOfBounds("w".into()))
        );
        assert_eq!(
            values(0, [200, 200], [0, 0]),
            Err(Error::OutOfBounds("w".into()))
        );
    }

    #[test]
    fn a_module_gives_dotted_names_and_its_feature_set() {
        let wrap = b"ctorch._utils\n_rebuild_parameter\n";
        let parameter = [&wrap[..], &tensor(0, [3, 4], [4, 1]), b"\x85R"].concat();
        let input = object(&[(
            "_parameters",
            &dictionary(&[("weight", &parameter), ("bias", b"N")]),
        )]);
        let model = object(&[
            ("_modules", &dictionary(&[("input", &input)])),
            ("feature_set", &object(&[("name", &text("HalfKP^"))])),
        ]);
        let root = object(&[("_modules", &dictionary(&[("model", &model)]))]);
        let check = |index: Index| {
            assert_eq!(
                index.tensors.keys().collect::<Vec<_>>(),
                ["model.input.weight"]
            );
            assert_eq!(index.feature_name, Some("HalfKP^"));
        };
        with_index(&root, check).unwrap();
    }

    #[test]
    fn a_lightning_checkpoint_gives_its_optimizer_and_schedule() {
        let list = |element: &[u8]| [b"]", element, b"a"].concat();
        let moments = dictionary(&[("step", b"K\x0a"), ("grad_ma", &tensor(0, [3, 4], [4, 1]))]);
        let optimizer = dictionary(&[("state", &[b"}K\x02", &moments[..], b"s"].concat())]);
        let half = [&b"G"[..], &0.5_f64.to_be_bytes()].concat();
        let root = dictionary(&[
            ("global_step", b"K\x0a"),
            ("optimizer_states", &list(&optimizer)),
            (
                "lr_schedulers",
                &list(&dictionary(&[("base_lrs", &list(&half))])),
            ),
        ]);
        let check = |index: Index| {
            assert_eq!(index.optimizer.keys().collect::<Vec<_>>(), ["2.grad_ma"]);
            assert_eq!(index.progress, [("global_step", 10.0), ("base_lr", 0.5)]);
        };
        with_index(&root, check).unwrap();
    }

    #[test]
    fn a_module_that_contains_itself_is_refused() {
        let root = object(&[("_modules", &dictionary(&[("a", b"h\x01"), ("b", b"h\x01")]))]);
        assert_eq!(with_index(&root, |_| ()), Err(Error::TooLarge));
    }
}
