//! The data layer, on seeded random games.

mod archives;
mod bullet_world;
mod damage;
mod formats;
mod labelled;
mod loader;
mod pgn;
mod skipping;
mod support;
mod text_formats;
