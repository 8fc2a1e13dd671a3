//! The reference server's `echo` against bare hyper, which sends the same body as a constant.

use std::time::Duration;

use serde_json::{Value, json};

use crate::client::{Http, query_path};
use crate::load::wrk;
use crate::process::Server;
use crate::{Result, median, rounded};

/// Many short rounds in pairs, since the machine's speed drifts more between long ones.
const ROUND: Duration = Duration::from_secs(1);
const PAIRS: usize = 25;

struct Round {
    per_second: f64,
    /// The server's processor time for one request, in its own code and in the kernel.
    microseconds: f64,
}

pub async fn print() -> Result<()> {
    println!(
        "| Input | Rate, against bare hyper | Middle half of the pairs | Requests a second | \
         Processor time for a request |\n|---|--:|--:|--:|--:|"
    );
    let (small, order) = (json!({"id": 1, "text": "hello"}), order());
    row(&format!("`{small}`"), &small).await?;
    row(&format!("An order of {} bytes", order.to_string().len()), &order).await
}

/// About a kilobyte, with the nesting, numbers and text of an app's input.
fn order() -> Value {
    let line = |n: u32| {
        json!({"sku": format!("CH-20{n}4-GRN"), "name": format!("Garden chair, model {n}"), "quantity": n,
               "unitPrice": 49.95, "giftWrap": n.is_multiple_of(2), "tags": ["outdoor", "sale"]})
    };
    json!({
        "id": "7c9e6679-7425-40de-944b-e07fc1f90ae7",
        "placedAt": "2031-01-01T09:30:00.000Z",
        "customer": {"id": 48213, "name": "Zoë Müller", "email": "zoe@example.com", "phone": null},
        "address": {"street": "Hauptstraße 12", "postcode": "10827", "city": "Berlin", "country": "DE"},
        "lines": (1..=5).map(line).collect::<Value>(),
        "note": "Please ring twice.\nIf no one answers, leave the parcel with \"Schmidt\" on the ground floor.",
    })
}

async fn row(name: &str, input: &Value) -> Result<()> {
    let (path, reply) = (query_path("echo", input), json!({"result": {"data": input}}).to_string());
    let servers = [Server::own(&["reference"]).await?, Server::own(&["bare", "http", &reply]).await?];
    for server in &servers {
        if Http::open(server.address).await?.data(&path, None).await? != *input {
            return Err("a server did not echo the input".into());
        }
        round(server, &path)?;
    }
    let mut rounds = [Vec::new(), Vec::new()];
    for pair in 0..PAIRS {
        // Each server goes first in every other pair.
        for at in [pair % 2, 1 - pair % 2] {
            rounds[at].push(round(&servers[at], &path)?);
        }
    }
    let pairs = rounds[0].iter().zip(&rounds[1]);
    let mut percents: Vec<f64> = pairs.map(|(own, bare)| 100.0 * own.per_second / bare.per_second).collect();
    percents.sort_by(f64::total_cmp);
    let [low, middle, high] = [1, 2, 3].map(|quarter| percents[PAIRS * quarter / 4]);
    let medians = |of: fn(&Round) -> f64| rounds.each_ref().map(|all| median(all.iter().map(of).collect()));
    let [own_rate, bare_rate] = medians(|round| round.per_second).map(rounded);
    let [own_time, bare_time] = medians(|round| round.microseconds);
    println!(
        "| {name} | {middle:.0}% | {low:.0}% to {high:.0}% | {own_rate} against {bare_rate} | \
         {own_time:.1} µs against {bare_time:.1} µs |"
    );
    Ok(())
}

fn round(server: &Server, path: &str) -> Result<Round> {
    let before = server.processor_time()?;
    let load = wrk(server.address, path, ROUND)?;
    let used = server.processor_time()?.saturating_sub(before);
    Ok(Round { per_second: load.per_second, microseconds: used.as_secs_f64() * 1e6 / load.requests })
}
