# shellcheck shell=bash
# Starts nginx with TLS on a free loopback port, in front of a server. Source this file, then:
#
#   nginx_start good http://127.0.0.1:3000/trpc   # sets NGINX_URL, NGINX_CA and NGINX_PID
#   trpc-conformance run --url "$NGINX_URL" --ca-cert "$NGINX_CA"
#   nginx_stop
#
# Modes: good; buffering, which holds streams back; no-upgrade, which drops WebSocket upgrades.
# One instance runs at a time. It offers HTTP/1.1 and HTTP/2.

_nginx_template="$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/nginx.conf.in"

# Writes ca.pem, and a certificate signed by it for 127.0.0.1 and localhost, into a directory.
_nginx_certificates() {
  local dir=$1
  local new=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2)
  "${new[@]}" -subj '/CN=Throwaway test CA' -keyout "$dir/ca.key" -out "$dir/ca.pem" &&
    "${new[@]}" -subj /CN=localhost -keyout "$dir/server.key" -out "$dir/server.pem" \
      -CA "$dir/ca.pem" -CAkey "$dir/ca.key" \
      -addext basicConstraints=critical,CA:FALSE \
      -addext extendedKeyUsage=serverAuth \
      -addext subjectAltName=DNS:localhost,IP:127.0.0.1
}

# Prints the configuration for MODE, UPSTREAM (host:port) and PORT.
# shellcheck disable=SC2016 # The variable in single quotes is nginx's.
_nginx_config() {
  local upgrades='proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;'
  local forward="proxy_pass http://$2; proxy_http_version 1.1; proxy_buffering off;"
  case $1 in
    good) ;;
    buffering) forward='proxy_pass http://unchunked; proxy_http_version 1.0; proxy_buffering on;' ;;
    no-upgrade) upgrades='' ;;
    *)
      echo "nginx_start: the mode is good, buffering or no-upgrade, not '$1'" >&2
      return 2
      ;;
  esac
  sed -e "s/@UPSTREAM@/$2/; s/@PORT@/$3/; s/@UPGRADES@/$upgrades/; s|@FORWARD@|$forward|" \
    "$_nginx_template"
}

# Succeeds once nginx has written its pid file, which it does after it has bound its port.
_nginx_launch() {
  local deadline=$((SECONDS + 30))
  rm -f "$_nginx_dir/unchunked.sock" # Left behind by a try that found its port taken.
  (cd "$_nginx_dir" && PATH=$PATH:/usr/sbin exec nginx -p "$PWD" -c nginx.conf -e error.log) \
    </dev/null >>"$_nginx_dir/error.log" 2>&1 &
  NGINX_PID=$!
  until [[ -s $_nginx_dir/nginx.pid ]]; do
    if ! kill -0 "$NGINX_PID" 2>/dev/null || ((SECONDS > deadline)); then
      _nginx_kill
      return 1
    fi
    sleep 0.05
  done
}

_nginx_kill() {
  [[ -n ${NGINX_PID:-} ]] || return 0
  kill "$NGINX_PID" 2>/dev/null || true
  wait "$NGINX_PID" 2>/dev/null || true
  NGINX_PID=
}

# nginx_start MODE URL
# shellcheck disable=SC2034 # NGINX_URL and NGINX_CA are for the caller.
nginx_start() {
  local mode=${1:-} port
  if [[ ! ${2:-} =~ ^http://([a-z0-9.]+:[0-9]+)(/.*)?$ ]]; then
    echo "nginx_start: the upstream looks like http://127.0.0.1:3000/trpc, not '${2:-}'" >&2
    return 2
  fi
  local upstream=${BASH_REMATCH[1]} path=${BASH_REMATCH[2]}

  nginx_stop
  _nginx_dir=$(mktemp -d) || return
  if _nginx_certificates "$_nginx_dir" 2>"$_nginx_dir/error.log"; then
    # nginx cannot pick a port itself, so this tries a few below the range that the kernel hands out.
    for _ in 1 2 3; do
      port=$((20000 + RANDOM % 12000))
      _nginx_config "$mode" "$upstream" "$port" >"$_nginx_dir/nginx.conf" || {
        nginx_stop
        return 2
      }
      if _nginx_launch; then
        NGINX_URL=https://127.0.0.1:$port$path
        NGINX_CA=$_nginx_dir/ca.pem
        return 0
      fi
    done
  fi
  echo 'nginx_start: nginx did not start:' >&2
  tail -n 5 "$_nginx_dir/error.log" >&2
  nginx_stop
  return 1
}

# Stops the instance, if there is one, and removes its files. Safe in an EXIT trap.
nginx_stop() {
  _nginx_kill
  [[ -z ${_nginx_dir:-} ]] || rm -rf "$_nginx_dir"
  _nginx_dir=
}
