//! Every test that needs only the checkout and can share a process.

mod backends;
mod bad_nets;
mod bad_positions;
mod cpu;
mod descriptions;
mod engine_files;
mod file_layout;
mod incremental;
mod loading;
mod oracle;
mod own_stack;
mod round_trips;
mod rows;
mod self_describing;
mod values;
