//! How an evaluator holds its network.

use core::ops::Deref;

use crate::Network;

pub(super) enum NetworkRef<'a> {
    Borrowed(&'a Network<'a>),
    #[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
    Shared(alloc::sync::Arc<Network<'a>>),
}

impl<'a> Deref for NetworkRef<'a> {
    type Target = Network<'a>;

    #[inline(always)]
    fn deref(&self) -> &Network<'a> {
        match self {
            Self::Borrowed(network) => network,
            #[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
            Self::Shared(network) => network,
        }
    }
}
