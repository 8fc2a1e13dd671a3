//! `serve`: the reference server.

use trpc_conformance_server::Server;

use super::Fatal;
use super::settings::{SettingsArgs, positive};
use super::{interrupt, print};

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The address and port; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:3000")]
    listen: String,
    /// How many connections may be open at once. One more gets 503
    #[arg(long, value_name = "N", value_parser = positive)]
    max_connections: Option<usize>,
    /// Let browser pages from this origin call the server; `*` for any
    #[arg(long, value_name = "ORIGIN")]
    cors: Vec<String>,
    /// The token that UTCP clients must show
    #[arg(long, value_name = "TOKEN", env = "TRPC_CONFORMANCE_UTCP_TOKEN", hide_env_values = true)]
    utcp_token: Option<String>,
    /// How many UTCP sockets may be open at once
    #[arg(long, value_name = "N", value_parser = positive)]
    max_utcp_connections: Option<usize>,
    #[command(flatten)]
    settings: SettingsArgs,
}

pub async fn serve(args: Args) -> Result<u8, Fatal> {
    let interrupt = interrupt::watch();
    let mut settings = args.settings.for_reference_server();
    settings.max_connections = args.max_connections;
    settings.cors_origins = args.cors;
    settings.utcp_token = args.utcp_token;
    settings.max_utcp_connections = args.max_utcp_connections;
    let address = tokio::net::lookup_host(&args.listen).await.ok().and_then(|mut found| found.next());
    let address = address.ok_or_else(|| {
        format!("--listen: expected an address such as 127.0.0.1:3000, not `{}`", args.listen)
    })?;
    let server = Server::bind(address, settings).await.map_err(|error| {
        format!("cannot listen on {address}: {error}. `--listen 127.0.0.1:0` takes a free port.")
    })?;
    print(&format!("tRPC at {}\nUTCP at http://{}/utcp\n", server.trpc_url(), server.local_addr()));
    interrupt.cancelled().await;
    server.shutdown().await;
    Ok(0)
}
