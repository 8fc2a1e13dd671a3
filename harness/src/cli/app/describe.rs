//! `describe`: writes down an app's procedures, for a machine that cannot load the app.

use std::io::Write;
use std::path::PathBuf;

use super::{LoadArgs, record};
use crate::cli::{Fatal, INTERRUPTED, interrupt, print};
use crate::report::text::{inert_json, printable};
use crate::text_file;

#[derive(Clone, Debug, clap::Args)]
pub struct DescribeArgs {
    /// The same as --router
    #[arg(value_name = "FILE", conflicts_with = "router", required_unless_present = "router")]
    file: Option<String>,
    /// A module that exports the app's router, or an OpenAPI document
    #[arg(long, value_name = "FILE")]
    router: Option<String>,
    /// Write the description to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    loading: LoadArgs,
}

pub async fn describe(args: DescribeArgs) -> Result<u8, Fatal> {
    args.output.iter().try_for_each(|path| text_file::check_writable(path))?;
    let source = args.router.or(args.file).unwrap_or_default();
    let Some(description) = interrupt::watch().run_until_cancelled(args.loading.load(&source, None)).await
    else {
        return Ok(INTERRUPTED);
    };
    let description = description?;
    let text = inert_json(&serde_json::to_string_pretty(&description)?) + "\n";
    match &args.output {
        Some(path) => text_file::write(path, &text)?,
        None => print(&text),
    }
    for note in record::notes_on_loading(&description) {
        writeln!(anstream::stderr(), "note: {}", printable(&note)).ok();
    }
    Ok(0)
}
