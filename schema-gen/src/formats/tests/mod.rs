//! Tests of the definition formats, from documents as users write them.

mod amendments;
mod recognition;
mod refusals;
mod sdl;
mod stray_keys;
