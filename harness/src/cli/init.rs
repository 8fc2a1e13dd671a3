//! `init`: sets a project up for a first run.

#[derive(Clone, Debug, clap::Args)]
pub struct Args {}

pub fn init(_: Args) -> Result<u8, super::Fatal> {
    Err("this command is not built yet".into())
}
