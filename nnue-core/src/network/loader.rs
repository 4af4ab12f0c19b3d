use super::{Head, Network, Transformer, head::Kernel, transformer::check_in_place};
use crate::{
    Backend, BulletSpec, FtScale, Generation, LoadError, Release,
    architecture::Design,
    features::FeatureSet,
    format::{self, NetFile, Overrides, Source},
    simd::{Cpu, Job, Simd},
    storage::Arena,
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
        self.build(&self.inspect(bytes)?, None, Arena::Heap)
    }

    /// The length of the buffer that [`Self::load_into`] needs, on any CPU and at any alignment.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net.
    pub fn buffer_len(&self, bytes: &[u8]) -> Result<usize, LoadError> {
        measure(&self.inspect(bytes)?, None)
    }

    /// Loads a net into your buffer. The bytes are not needed afterwards.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net, the back end is not there, or the buffer is
    /// shorter than [`Self::buffer_len`].
    pub fn load_into<'a>(
        &self,
        bytes: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<Network<'a>, LoadError> {
        let file = self.inspect(bytes)?;
        self.build(&file, None, Arena::buffer(buffer, measure(&file, None)?)?)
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
        self.build(&self.inspect_in_place(bytes)?, Some(bytes), Arena::Heap)
    }

    /// The length of the buffer that [`Self::in_place_into`] needs, on any CPU and at any alignment.
    ///
    /// # Errors
    /// If the bytes are not a whole, supported net that can be used in place.
    pub fn in_place_buffer_len(&self, bytes: &[u8]) -> Result<usize, LoadError> {
        measure(&self.inspect_in_place(bytes)?, Some(bytes))
    }

    /// Uses the first layer where it lies, and copies the small layers into your buffer.
    ///
    /// # Errors
    /// As [`Self::load_into`], and [`LoadError::NotInPlace`] unless the weights are uncompressed
    /// and start at an address that is a multiple of 64.
    pub fn in_place_into<'a>(
        &self,
        bytes: &'a [u8],
        buffer: &'a mut [u8],
    ) -> Result<Network<'a>, LoadError> {
        let file = self.inspect_in_place(bytes)?;
        self.build(
            &file,
            Some(bytes),
            Arena::buffer(buffer, measure(&file, Some(bytes))?)?,
        )
    }

    fn inspect_in_place<'a>(&self, bytes: &'a [u8]) -> Result<NetFile<'a>, LoadError> {
        let file = self.inspect(bytes)?;
        check_in_place(&file).map(|()| file)
    }

    fn build<'a>(
        &self,
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        arena: Arena<'a>,
    ) -> Result<Network<'a>, LoadError> {
        self.build_from(&mut { file.bytes }, file, in_place, arena)
    }

    pub(super) fn build_from<'a>(
        &self,
        source: &mut dyn Source,
        file: &NetFile<'_>,
        in_place: Option<&'a [u8]>,
        mut arena: Arena<'a>,
    ) -> Result<Network<'a>, LoadError> {
        let backend = self.backend.unwrap_or_else(Backend::best);
        let cpu = Cpu::with(backend).ok_or(LoadError::BackendUnavailable(backend))?;
        let mut network = plan(file, in_place, cpu, &mut arena)?;
        network.description.copy_from_slice(file.description());
        network.transformer.fill(file, source, cpu)?;
        let mut room = arena.take(file.head_room())?;
        network
            .head
            .fill(&file.with_plain_head(&mut room)?, cpu.run(VectorLanes));
        Ok(network)
    }
}

/// A network with its memory, but without its weights.
fn plan<'a>(
    file: &NetFile<'_>,
    in_place: Option<&'a [u8]>,
    cpu: Cpu,
    arena: &mut Arena<'a>,
) -> Result<Network<'a>, LoadError> {
    let architecture = *file.architecture();
    let transformer = Transformer::plan(file, in_place, arena)?;
    Ok(Network {
        architecture,
        description: arena.take(file.description().len())?,
        release: Release::of(&architecture),
        buckets: core::array::from_fn(|pieces| architecture.bucket(pieces) as u8),
        cpu,
        head: Head::plan(&architecture, transformer.width(), arena)?,
        transformer,
    })
}

fn measure(file: &NetFile<'_>, in_place: Option<&[u8]>) -> Result<usize, LoadError> {
    Kernel::of(file.architecture().head())?;
    Ok(Arena::measure(|arena| {
        plan(file, in_place, Cpu::best(), arena).is_ok()
            && arena.take::<u8>(file.head_room()).is_ok()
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
