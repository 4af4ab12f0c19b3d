//! `nnue-tools info`.

use std::io;
use std::path::PathBuf;

use anyhow::Context;
use indicatif::HumanBytes;
use nnue_core::Backend;
use nnue_core::format::{Compression, Header};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::flags::FormatArgs;
use crate::net::official::NetHash;
use crate::net::{self, BUILTIN, sanity};
use crate::output::{self, Printable, outln, warning};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A net's file, or the name of a fetched one, such as sf17.1
    #[arg(default_value = BUILTIN)]
    net: PathBuf,

    /// The same, written as other commands take it
    #[arg(long = "net", hide = true, conflicts_with = "net")]
    net_flag: Option<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    format: FormatArgs,
}

#[derive(Serialize)]
struct Info {
    file: String,
    file_bytes: usize,
    sha256: String,
    /// Such as `sf17.1`, judging by the contents.
    official_name: Option<&'static str>,
    architecture: String,
    generation: Option<String>,
    bullet: Option<String>,
    /// The version of the format, if the file holds `bullet` itself.
    self_describing: Option<u32>,
    features: Vec<FeatureBlock>,
    width: usize,
    ft_scale: Option<i16>,
    /// Inputs and outputs of each dense layer.
    layers: Vec<(usize, usize)>,
    buckets: usize,
    compression: &'static str,
    memory_bytes: usize,
    header: Option<Hashes>,
    description: String,
    backends: Vec<&'static str>,
}

#[derive(Serialize)]
struct FeatureBlock {
    name: &'static str,
    rows: usize,
}

#[derive(Serialize)]
struct Hashes {
    version: String,
    file_hash: String,
    transformer_hash: String,
    stack_hash: String,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let source = net::named(args.net_flag.as_ref().unwrap_or(&args.net))?;
    let loader = args.format.loader();
    let bytes = source.read(&loader)?;
    let sha256 = Sha256::digest(&bytes);
    let hash = NetHash::of(&sha256);
    if let Some(path) = source.path()
        && let Some(claimed) = NetHash::claimed_by(path).filter(|&claimed| claimed != hash)
    {
        warning!(
            "{source}: its SHA-256 starts with {hash}, not {claimed} as its name says; it is damaged or misnamed"
        );
    }
    // Only decoding finds a fault inside compressed weights.
    let network = loader.load(&bytes).with_context(|| source.to_string())?;
    if args.format.bullet.is_some() {
        sanity::warn_if_misdescribed(&source, &network, || loader.tensors(&bytes).ok());
    }

    let file = loader.inspect(&bytes)?;
    let architecture = file.architecture();
    let blocks = architecture.features().blocks().iter();
    let layers = architecture.head().layers().iter();
    let info = Info {
        file: source.to_string(),
        file_bytes: bytes.len(),
        sha256: format!("{sha256:x}"),
        official_name: hash.name(),
        architecture: architecture.to_string(),
        generation: architecture
            .generation()
            .map(|generation| generation.to_string()),
        bullet: architecture.bullet_spec().map(ToString::to_string),
        self_describing: file.self_describing_version(),
        features: blocks
            .map(|block| FeatureBlock {
                name: block.name(),
                rows: block.rows(),
            })
            .collect(),
        width: architecture.width(),
        ft_scale: architecture.ft_scale().map(nnue_core::FtScale::value),
        layers: layers
            .map(|layer| (layer.inputs(), layer.outputs()))
            .collect(),
        buckets: architecture.buckets(),
        compression: if file.compression() == Compression::None {
            "none"
        } else {
            "leb128"
        },
        memory_bytes: loader.buffer_len(&bytes)?,
        header: file.header().map(Hashes::from),
        description: String::from_utf8_lossy(file.description())
            .trim_end()
            .into(),
        backends: Backend::available().map(Backend::name).collect(),
    };
    if args.json {
        output::json(&info)
    } else {
        Ok(info.print()?)
    }
}

impl From<Header> for Hashes {
    fn from(header: Header) -> Self {
        let words = [
            header.version(),
            header.file_hash(),
            header.transformer_hash(),
            header.stack_hash(),
        ];
        let [version, file_hash, transformer_hash, stack_hash] =
            words.map(|word| format!("{word:08X}"));
        Self {
            version,
            file_hash,
            transformer_hash,
            stack_hash,
        }
    }
}

impl Info {
    fn print(&self) -> io::Result<()> {
        let size = |bytes: usize| HumanBytes(bytes as u64);
        let features: Vec<String> = self
            .features
            .iter()
            .map(|block| format!("{} ({} rows)", block.name, block.rows))
            .collect();
        let layers: Vec<String> = self
            .layers
            .iter()
            .map(|(inputs, outputs)| format!("{inputs} -> {outputs}"))
            .collect();
        let hashes = self.header.as_ref().map(|header| {
            let Hashes { version, file_hash, transformer_hash, stack_hash } = header;
            format!("version {version}, file {file_hash}, transformer {transformer_hash}, stack {stack_hash}")
        });
        let lines = [
            ("file", Some(self.file.clone())),
            (
                "size",
                Some(format!(
                    "{} bytes; {} in memory",
                    self.file_bytes,
                    size(self.memory_bytes)
                )),
            ),
            (
                "format",
                self.self_describing
                    .map(|version| format!("self-describing, version {version}")),
            ),
            ("compression", Some(self.compression.into())),
            ("sha-256", Some(self.sha256.clone())),
            ("official net", self.official_name.map(String::from)),
            ("architecture", Some(self.architecture.clone())),
            ("bullet", self.bullet.clone()),
            ("features", Some(features.join(" + "))),
            ("width", Some(self.width.to_string())),
            ("ft scale", self.ft_scale.map(|scale| scale.to_string())),
            ("layers", Some(layers.join(", "))),
            ("buckets", Some(self.buckets.to_string())),
            ("hashes", hashes),
            (
                "description",
                Some(self.description.clone()).filter(|text| !text.is_empty()),
            ),
            ("back ends", Some(self.backends.join(" "))),
        ];
        for (label, value) in lines {
            value.map_or(Ok(()), |value| outln!("{label:14}{}", Printable(&value)))?;
        }
        Ok(())
    }
}
