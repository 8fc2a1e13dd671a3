//! `client`: the suite for clients.

#[derive(Clone, Debug, clap::Args)]
pub struct Args {}

pub async fn client(_: Args, _: super::Invocation) -> Result<u8, super::Fatal> {
    Err("this command is not built yet".into())
}
