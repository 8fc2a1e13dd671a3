# shellcheck shell=bash
# Behind nginx with TLS the official server passes, and a proxy that is set up wrongly is named.

need_npm fixtures/official
need_nginx
start_server node fixtures/official/server.mjs

through_nginx() { "$HARNESS" run --strict --url "$NGINX_URL" --ca-cert "$NGINX_CA" "$@"; }

nginx_start good "$URL"
expect_status 0 'HTTP/1.1' through_nginx --require all --timeout 20s
expect_status 0 'HTTP/2' through_nginx --require all --timeout 20s --http2

nginx_start buffering "$URL"
for protocol in '' --http2; do
  expect_status 1 "buffering $protocol" through_nginx --filter sse/unbuffered --timeout 2s ${protocol:+"$protocol"}
  expect_output 'something in front of it buffers the stream'
done

nginx_start no-upgrade "$URL"
expect_status 0 'dropped upgrades' through_nginx --filter value/large --timeout 20s
expect_output 'drops the Upgrade header'
expect_status 1 'dropped upgrades, with ws required' through_nginx --filter ws/call --require ws
expect_output 'drops the Upgrade header'
