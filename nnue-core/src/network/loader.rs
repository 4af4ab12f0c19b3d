use super::{Head, Network, Transformer, head::Kernel, transformer::check_in_place};
use crate::{
    Backend, BulletSpec, FtScale, Generation, LoadError, Release,
    architecture::Design,
    features::FeatureSet,
    format::{self, NetFile, Overrides, Source, borrowed},
    simd::{Cpu, Job, Simd},
    storage::{Arena, Slab},
};

/// Loads nets, with what a file cannot tell and into whatever memory there is.
///
/// | Memory | Weights copied | Weights used in place |
/// |---|---|---|
/// | a path (`std`) | `open` | |
/// | the heap (`alloc`) | `load` | `in_place` |
/// | your buffer | [`buffer_len`](Self::buffer_len), [`load_into`](Self::load_into) | [`in_place_buffer_len`](Self::in_place_buffer_len), [`in_place_into`](Self::in_place_into) |
///
/// ```
/// use nnue_core::{Board, BulletSpec, Loader};
///
/// # let bytes = [0; 24704];
/// let loader = Loader::new().bullet(BulletSpec::new());
/// let mut buffer = vec![0; loader.buffer_len(&bytes)?];
/// let network = loader.load_into(&bytes, &mut buffer)?;
/// assert_eq!(network.architecture().width(), 16);
/// # Ok::<(), nnue_core::LoadError>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Loader {
    pub(super) overrides: Overrides,
    backend: Option<Backend>,
}

impl Loader {
    /// Recognises a Stockfish net or a self-describing one from the file alone, and picks the fastest back end.
    pub fn new() -> Self {
        Self::default()
    }

    /// Evaluates with this back end.
    #[must_use]
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Sets the first layer's scale, for a net that does not use its release's.
    #[must_use]
    pub fn ft_scale(mut self, scale: FtScale) -> Self {
        self.overrides.ft_scale = Some(scale);
        self
    }

    /// Sets the generation. D and E share a header, and are otherwise told apart by their weights.
    #[must_use]
    pub fn generation(mut self, generation: Generation) -> Self {
        self.overrides.generation = Some(generation);
        self
    }

    /// Makes a feature set with blocks of your own known. It is used if the file's hashes fit it.
    #[must_use]
    pub fn features(mut self, features: FeatureSet) -> Self {
        self.overrides.features = Some(features);
        self
    }

    /// Makes a design of your own known. It is used if the file's header fits it, and the file's
    /// label names no other.
    #[must_use]
    pub fn design(mut self, design: &'static Design) -> Self {
        self.overrides.design = Some(design);
        self
    }

    /// Reads a raw bullet file of this shape, instead of a Stockfish net. A self-describing file
    /// needs no description, and is refused if this one differs in more than the raw file's layout.
    #[must_use]
    pub fn bullet(mut self, spec: BulletSpec) -> Self {
        self.overrides.bullet = Some(spec);
        self
    }

    /// Identifies a file and checks its structure, without decoding its weights.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net.
    pub fn inspect<'a>(&self, bytes: &'a [u8]) -> Result<NetFile<'a>, LoadError> {
        format::parse(bytes, &self.overrides)
    }

    /// Decodes a file into integer tensors that can be changed and written again.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net.
    #[cfg(feature = "alloc")]
    pub fn tensors(&self, bytes: &[u8]) -> Result<format::Tensors, LoadError> {
        format::Tensors::decode(&self.inspect(bytes)?)
    }

    /// Loads a net onto the heap, from bytes at any alignment.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net, or the back end or the memory is not there.
    #[cfg(feature = "alloc")]
    pub fn load(&self, bytes: &[u8]) -> Result<Network<'static>, LoadError> {
        self.build(borrowed(&self.inspect(bytes))?, None, Arena::Heap)
    }

    /// The length of the buffer that [`Self::load_into`] needs, on any CPU and at any alignment.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net.
    #[inline(never)]
    pub fn buffer_len(&self, bytes: &[u8]) -> Result<usize, LoadError> {
        measure(borrowed(&self.inspect(bytes))?, None)
    }

    /// Loads a net into your buffer. The bytes are not needed afterwards.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net, the back end is not there, or the buffer is
    /// shorter than [`Self::buffer_len`].
    #[inline(never)]
    pub fn load_into<'a>(
        &self,
        bytes: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<Network<'a>, LoadError> {
        let file = self.inspect(bytes);
        let file = borrowed(&file)?;
        self.build(file, None, Arena::buffer(buffer, measure(file, None)?)?)
    }

    /// Uses the first layer where it lies, as in flash or a mapped file. Only the small layers are copied.
    ///
    /// The weights must be uncompressed and start at an address that is a multiple of 64.
    /// [`Tensors::to_aligned_bytes`](format::Tensors::to_aligned_bytes) writes a file whose weights
    /// do so if the file itself does, and a self-describing file is always such a one.
    ///
    /// # Errors
    /// As [`Self::load`], and [`LoadError::NotInPlace`] with the reason.
    #[cfg(feature = "alloc")]
    pub fn in_place<'a>(&self, bytes: &'a [u8]) -> Result<Network<'a>, LoadError> {
        self.build(in_place(&self.inspect(bytes))?, Some(bytes), Arena::Heap)
    }

    /// The length of the buffer that [`Self::in_place_into`] needs, on any CPU and at any alignment.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net that can be used in place.
    #[inline(never)]
    pub fn in_place_buffer_len(&self, bytes: &[u8]) -> Result<usize, LoadError> {
        measure(in_place(&self.inspect(bytes))?, Some(bytes))
    }

    /// Uses the first layer where it lies, and copies the small layers into your buffer.
    ///
    /// # Errors
    /// As [`Self::load_into`], and [`LoadError::NotInPlace`] unless the weights are uncompressed
    /// and start at an address that is a multiple of 64.
    #[inline(never)]
    pub fn in_place_into<'a>(
        &self,
        bytes: &'a [u8],
        buffer: &'a mut [u8],
    ) -> Result<Network<'a>, LoadError> {
        let file = self.inspect(bytes);
        let file = in_place(&file)?;
        let arena = Arena::buffer(buffer, measure(file, Some(bytes))?)?;
        self.build(file, Some(bytes), arena)
    }

    fn build<'a>(
        &self,
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        arena: Arena<'a>,
    ) -> Result<Network<'a>, LoadError> {
        self.build_from(&mut { file.bytes }, file, in_place, arena)
    }

    #[inline(never)]
    pub(super) fn build_from<'a>(
        &self,
        source: &mut dyn Source,
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        mut arena: Arena<'a>,
    ) -> Result<Network<'a>, LoadError> {
        let cpu = match self.backend {
            Some(backend) => Cpu::with(backend).ok_or(LoadError::BackendUnavailable(backend))?,
            None => Cpu::best(),
        };
        Parts::plan(file, in_place, &mut arena)?.filled(source, file, cpu, &mut arena)
    }
}

fn in_place<'a, 'b>(
    file: &'a Result<NetFile<'b>, LoadError>,
) -> Result<&'a NetFile<'b>, LoadError> {
    let file = borrowed(file)?;
    check_in_place(file).map(|()| file)
}

/// What a network has memory for.
struct Parts<'a> {
    transformer: Transformer<'a>,
    description: Slab<'a, u8>,
    head: Head<'a>,
}

impl<'a> Parts<'a> {
    /// Reserves that memory.
    #[inline(never)]
    fn plan(
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        arena: &mut Arena<'a>,
    ) -> Result<Self, LoadError> {
        let transformer = Transformer::plan(file, in_place, arena)?;
        Ok(Self {
            description: arena.take(file.description().len())?,
            head: Head::plan(file.architecture(), transformer.width(), arena)?,
            transformer,
        })
    }

    #[inline(never)]
    fn filled(
        mut self,
        source: &mut dyn Source,
        file: &NetFile<'_>,
        cpu: Cpu,
        arena: &mut Arena<'_>,
    ) -> Result<Network<'a>, LoadError> {
        self.description.copy_from_slice(file.description());
        self.transformer.fill(file, source, cpu)?;
        match file.head_room() {
            0 => self.head.fill(file, cpu.run(VectorLanes)),
            len => fill_coded_head(&mut self.head, file, cpu, &mut arena.take(len)?)?,
        }
        let architecture = file.architecture();
        let release = Release::of(architecture);
        let buckets = core::array::from_fn(|pieces| architecture.bucket(pieces) as u8);
        Ok(Network {
            architecture: *architecture,
            description: self.description,
            release,
            buckets,
            cpu,
            transformer: self.transformer,
            head: self.head,
        })
    }
}

#[inline(never)]
fn fill_coded_head(
    head: &mut Head<'_>,
    file: &NetFile<'_>,
    cpu: Cpu,
    room: &mut [u8],
) -> Result<(), LoadError> {
    let file = file.with_plain_head(room);
    head.fill(borrowed(&file)?, cpu.run(VectorLanes));
    Ok(())
}

#[inline(never)]
fn measure(file: &NetFile<'_>, in_place: Option<&[u8]>) -> Result<usize, LoadError> {
    Kernel::of(file.architecture().head())?;
    Ok(Arena::measure(|arena| {
        Parts::plan(file, in_place, arena).is_ok() && arena.take::<u8>(file.head_room()).is_ok()
    }))
}

struct VectorLanes;

impl Job for VectorLanes {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> usize {
        S::LANES
    }
}
