// Maps both tRPC packages to one release, since the client takes its stream decoders from the server's.
let release;

export function initialize(data) {
  release = data;
}

export function resolve(specifier, context, next) {
  const [, name, rest] = /^@trpc\/(client|server)(.*)/.exec(specifier) ?? [];
  return name ? next(`${name}-${release}${rest}`, { ...context, parentURL: import.meta.url }) : next(specifier, context);
}
