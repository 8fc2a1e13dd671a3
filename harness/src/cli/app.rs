//! `describe`, and `fuzz --router`: the user's own app.

#[derive(Clone, Debug, clap::Args)]
pub struct DescribeArgs {}

pub async fn describe(_: DescribeArgs) -> Result<u8, super::Fatal> {
    Err("this command is not built yet".into())
}

#[derive(Clone, Debug, clap::Args)]
pub struct AppArgs {}
