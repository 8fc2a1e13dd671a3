#!/usr/bin/env node
// Serves an AWS Lambda handler on loopback as a function URL does: payload format 2.0, with whole
// bodies in both directions. Usage: node gateway.mjs FILE, where FILE exports `handler`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';

/**
 * @typedef {object} Result
 * @property {number} statusCode
 * @property {Record<string, string>} [headers]
 * @property {string[]} [cookies]
 * @property {string} [body]
 * @property {boolean} [isBase64Encoded]
 */

const TEXT_TYPE = /^(text\/|application\/(json|xml|javascript))/i;

/** @param {import('node:http').IncomingMessage} request */
async function toEvent(request) {
  const [rawPath, ...query] = (request.url ?? '/').split('?');
  const { cookie, ...headers } = request.headers;
  const body = await buffer(request);
  const isBase64Encoded = body.length > 0 && !TEXT_TYPE.test(headers['content-type'] ?? '');
  return {
    version: '2.0',
    routeKey: '$default',
    rawPath,
    rawQueryString: query.join('?'),
    headers,
    cookies: cookie?.split('; '),
    requestContext: { domainName: '127.0.0.1', http: { method: request.method, path: rawPath } },
    body: body.length > 0 ? body.toString(isBase64Encoded ? 'base64' : 'utf8') : undefined,
    isBase64Encoded,
  };
}

/** @param {import('node:http').ServerResponse} response @param {Result} result */
function send(response, { statusCode, headers = {}, cookies = [], body = '', isBase64Encoded }) {
  response.statusCode = statusCode;
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.setHeader('set-cookie', cookies);
  response.end(Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8'));
}

if (process.argv.length !== 3) {
  console.error('Usage: node gateway.mjs FILE');
  process.exit(2);
}
/** @type {{ handler(event: object, context: object): Promise<Result> }} */
const { handler } = await import(pathToFileURL(process.argv[2]).href);

const server = createServer(async (request, response) => {
  try {
    send(response, await handler(await toEvent(request), {}));
  } catch (error) {
    // Lambda also outlives a handler that fails.
    console.error(error);
    send(response, { statusCode: 502, body: 'Internal Server Error' });
  }
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
console.log(`http://127.0.0.1:${port}`);
