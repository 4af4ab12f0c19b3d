//! Writes `.nnue`, raw bullet and self-describing files.

use alloc::{string::ToString, vec::Vec};

use super::{
    Compression, Header, Section, Tensors, Value, Weights, bullet, coding, described, label::Label,
    layout::HeadLayout, leb128,
};
use crate::{
    BulletSpec, Generation,
    architecture::{Coding, Family, Number},
    storage::ALIGNMENT,
};

impl Tensors {
    /// The net's file: `.nnue`, or for a bullet net the raw file that its description gives, with
    /// the header and the padding that it was read with.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.write(self.compression(), self.labelled_description(false))
    }

    /// A file for [`Loader::in_place`](crate::Loader::in_place): uncompressed, and with spaces after the
    /// description so that the weights start at a multiple of 64 bytes. It is still an ordinary net.
    /// A bullet file is as its description says, whether or not that allows use in place.
    pub fn to_aligned_bytes(&self) -> Vec<u8> {
        self.write_aligned(self.labelled_description(false))
    }

    /// A file that says what net it holds, and can be used in place.
    ///
    /// For a bullet net it holds the description, and all it takes to write the raw file again.
    /// Any other net's is [`Self::to_aligned_bytes`], with the label that records its scale.
    ///
    /// ```
    /// use nnue_core::{Architecture, Loader, Network, format::Tensors};
    ///
    /// let spec = "hidden=32, mirrored, layers=16:dual/32:crelu, order=packed".parse()?;
    /// let raw = Tensors::new(Architecture::bullet(spec)?).to_bytes();
    ///
    /// let file = Loader::new().bullet(spec).tensors(&raw)?.to_self_describing_bytes();
    /// assert_eq!(Network::from_bytes(&file)?.architecture().bullet_spec(), Some(&spec));
    /// assert_eq!(Loader::new().tensors(&file)?.to_bytes(), raw);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn to_self_describing_bytes(&self) -> Vec<u8> {
        let Some(spec) = self.architecture().bullet_spec() else {
            return self.write_aligned(self.labelled_description(true));
        };
        let (settings, padding) = (spec.to_string(), self.raw_padding(spec));
        let mut file = described::header([
            settings.as_bytes(),
            self.description(),
            &self.header,
            &padding,
        ]);
        let stored_width = described::stored_width(self.architecture());
        self.append_tensors(&mut file, spec, Coding::Plain, stored_width);
        file
    }

    fn write_aligned(&self, mut description: Vec<u8>) -> Vec<u8> {
        let before_weights = 4 * size_of::<u32>() + description.len() + size_of_val(self.biases());
        description.resize(
            description.len() + before_weights.next_multiple_of(ALIGNMENT) - before_weights,
            b' ',
        );
        self.write(Compression::None, description)
    }

    /// A label must tell the truth, and a design and feature set that no release pairs need one.
    /// The scale alone adds none unless `always`, so that other trainers' files can be matched byte for byte.
    fn labelled_description(&self, always: bool) -> Vec<u8> {
        let (architecture, mut description) = (self.architecture(), self.description().to_vec());
        let Some(label) = Label::text(architecture) else {
            return description;
        };
        if let Some((_, place)) = Label::find(&description) {
            description.splice(place, label.bytes());
        } else if always
            || architecture.own_hidden_widths().is_some()
            || architecture.generation().map(Generation::features) != Some(*architecture.features())
        {
            description.push(b' ');
            description.extend(label.bytes());
        }
        description
    }

    fn write(&self, compression: Compression, description: Vec<u8>) -> Vec<u8> {
        match self.architecture().family() {
            Family::Stockfish(design, _) => {
                let header = Header::of_design(design, self.architecture());
                self.write_stockfish(header, compression, description)
            }
            Family::Bullet(spec) => self.write_bullet(spec),
        }
    }

    fn write_stockfish(
        &self,
        header: Header,
        compression: Compression,
        description: Vec<u8>,
    ) -> Vec<u8> {
        let mut file = Vec::new();
        for word in [
            header.version(),
            header.file_hash(),
            description.len() as u32,
        ] {
            file.extend(word.to_le_bytes());
        }
        file.extend(description);
        file.extend(header.transformer_hash().to_le_bytes());
        for section in Section::all(self.architecture()) {
            match section {
                Section::Biases => append(&mut file, self.biases(), compression),
                Section::Weights(block) => {
                    append_weights(&mut file, self.weights(block), compression);
                }
                Section::Psqt(_) => append(
                    &mut file,
                    &self.psqt()[self.psqt_range(&section)],
                    compression,
                ),
            }
        }
        self.append_head(&mut file, &header.stack_hash().to_le_bytes());
        file
    }

    fn write_bullet(&self, spec: &BulletSpec) -> Vec<u8> {
        let mut file = self.header.clone();
        self.append_tensors(
            &mut file,
            spec,
            spec.file.coding,
            self.architecture().width(),
        );
        let end = file.len();
        if let Some(padding) = &self.padding.0 {
            file.extend(padding);
            // Changed values can change the length, and with it what may follow them.
            if bullet::is_padded_from(&file, spec, end as u64) {
                return file;
            }
            file.truncate(end);
        }
        file.extend(bullet::padding(end));
        file
    }

    /// What the raw file has after its tensors.
    fn raw_padding(&self, spec: &BulletSpec) -> Vec<u8> {
        self.padding.0.clone().unwrap_or_else(|| {
            let mut file = self.header.clone();
            self.append_tensors(
                &mut file,
                spec,
                spec.file.coding,
                self.architecture().width(),
            );
            bullet::padding(file.len()).collect()
        })
    }

    /// Rows of weights are filled up to `stored_width` values.
    fn append_tensors(
        &self,
        file: &mut Vec<u8>,
        spec: &BulletSpec,
        coding: Coding,
        stored_width: usize,
    ) {
        let (architecture, mut plain) = (self.architecture(), Vec::new());
        for (_, section) in bullet::sections(architecture, spec) {
            let (weights, columns) = match section {
                Section::Weights(block) => (self.weights(block), stored_width),
                _ => (Weights::I16(self.biases()), architecture.width()),
            };
            let number = if matches!(weights, Weights::I8(_)) {
                Number::I8
            } else {
                Number::I16
            };
            append_weights(&mut plain, weights, Compression::None);
            for row in plain.chunks_exact(architecture.width() * number.size()) {
                coding::append(file, row, number, coding, spec.qa());
                file.resize(file.len() + columns * number.size() - row.len(), 0);
            }
            plain.clear();
        }
        self.append_head(&mut plain, &[]);
        for tensor in HeadLayout::of(architecture).tensors() {
            let bytes = &plain[tensor.start..][..tensor.len * tensor.number.size()];
            coding::append(file, bytes, tensor.number, coding, spec.qb());
        }
    }

    /// `hash` starts each stack.
    fn append_head(&self, file: &mut Vec<u8>, hash: &[u8]) {
        let (layout, start) = (HeadLayout::of(self.architecture()), file.len());
        for _ in 0..layout.stacks {
            file.extend(hash);
            file.resize(file.len() - hash.len() + layout.stack_len(), 0);
        }
        for dense in &self.dense {
            dense.write(&mut file[start..]);
        }
    }
}

fn append_weights(file: &mut Vec<u8>, weights: Weights<'_>, compression: Compression) {
    match weights {
        Weights::I16(weights) => append(file, weights, compression),
        Weights::I8(weights) => append_raw(file, weights),
        Weights::I32(_) | Weights::F32(_) => unreachable!("no block has these"),
    }
}

fn append<T: Value>(file: &mut Vec<u8>, values: &[T], compression: Compression) {
    if compression == Compression::None {
        return append_raw(file, values);
    }
    file.extend(leb128::MAGIC);
    file.extend(0_u32.to_le_bytes());
    let start = file.len();
    for &value in values {
        leb128::encode(value.into(), file);
    }
    let payload_len = (file.len() - start) as u32;
    file[start - size_of::<u32>()..start].copy_from_slice(&payload_len.to_le_bytes());
}

fn append_raw<T: Value>(file: &mut Vec<u8>, values: &[T]) {
    let start = file.len();
    file.extend_from_slice(bytemuck::cast_slice(values));
    if cfg!(target_endian = "big") {
        file[start..]
            .chunks_exact_mut(size_of::<T>())
            .for_each(<[u8]>::reverse);
    }
}
