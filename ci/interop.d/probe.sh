# shellcheck shell=bash
# `probe` passes on an ordinary app of either release, and names a proxy that is set up wrongly.

need_peers
need_nginx

probe_app() {
  "$HARNESS" probe --strict --rate 200 --query post.list --query 'post.byId={"id":1}' --subscription ticks "$@"
}

for release in 10 11; do
  start_server node ci/peers/serve.mjs "app-$release" --transformer superjson
  expect_status 0 "release $release, superjson" probe_app --url "$URL"
  expect_output "release $release, superjson; transports: http, batch, jsonl, ws"
  start_server node ci/peers/serve.mjs "app-$release"
  expect_status 0 "release $release" probe_app --url "$URL"
  expect_output "release $release, no transformer; transports: http, batch, jsonl, ws"
done

nginx_start good "$URL"
expect_status 0 'behind nginx' probe_app --url "$NGINX_URL" --ca-cert "$NGINX_CA"
nginx_start buffering "$URL"
expect_status 1 'buffering' probe_app --url "$NGINX_URL" --ca-cert "$NGINX_CA" --timeout 2s
expect_output 'something in front of it buffers the stream'
nginx_start no-upgrade "$URL"
expect_status 0 'dropped upgrades' probe_app --url "$NGINX_URL" --ca-cert "$NGINX_CA"
expect_output 'drops the Upgrade header'
