//! The data layer, on seeded random games.

mod damage;
mod formats;
mod loader;
mod skipping;
mod support;
mod text_formats;
