// The adapters that come with @trpc/server. A version is one of that package, unless a host says otherwise.
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { listen, mountHandler, mountSockets, PREFIX } from '../../fixtures/official/mount.mjs';
import { createApi, load, NEWEST } from './library.mjs';

/** @typedef {import('./library.mjs').Host} Host */
/** @typedef {import('./library.mjs').Settings} Settings */

/**
 * Early releases have no base path, so the prefix is taken off for them all.
 * @param {string} release
 * @param {object} api
 * @returns {Promise<(request: { url?: string }, response: object) => void>}
 */
async function createHandler(release, api) {
  const handler = (await load(release, '/adapters/standalone')).createHTTPHandler(api);
  return (request, response) => {
    request.url = request.url?.replace(`${PREFIX}/`, '/');
    void handler(request, response);
  };
}

/** @param {string} release @param {Settings} settings @param {object} api */
async function serveStandalone(release, settings, api) {
  const { WebSocketServer } = await import('ws');
  // With compression on, which the suite's other real servers decline.
  const wss = new WebSocketServer({ noServer: true, perMessageDeflate: true });
  (await load(release, '/adapters/ws')).applyWSSHandler({ ...api, ...settings.ws, wss });
  const server = mountHandler(await createHandler(release, api));
  mountSockets(server, wss);
  await listen(server, settings);
}

/** @type {Host} The standalone and WebSocket adapters. */
export const standalone = async (release, settings) =>
  serveStandalone(release, settings, await createApi(release, settings));

/** @type {Host} The same, on this version of superjson. */
export const superjson = async (version, settings) => {
  const transformer = (await import(`superjson-${version}`)).default;
  await serveStandalone(NEWEST, settings, await createApi(NEWEST, settings, { transformer }));
};

/** @type {Host} The standalone adapter over HTTP/2, with no TLS. */
export const http2 = async (release, settings) => {
  const handler = await createHandler(release, await createApi(release, settings));
  await listen(/** @type {any} */ (createHttp2Server(handler)), settings);
};

/** @type {Host} Express, behind `express.json()`. */
export const express = async (release, settings) => {
  const { default: express } = await import('express');
  const { createExpressMiddleware } = await load(release, '/adapters/express');
  const middleware = createExpressMiddleware(await createApi(release, settings));
  const app = express().use(express.json({ strict: false }));
  await listen(createServer(app.use(PREFIX, middleware)), settings);
};

/** @type {Host} The fetch adapter, on Node. */
export const fetch = async (release, settings) => {
  const { getRequestListener } = await import('@hono/node-server');
  const { fetchRequestHandler } = await load(release, '/adapters/fetch');
  const api = await createApi(release, settings);
  const listener = getRequestListener((req) => fetchRequestHandler({ ...api, req, endpoint: PREFIX }));
  await listen(createServer(listener), settings);
};

/**
 * @param {any} app
 * @param {string} release
 * @param {Settings} settings
 * @param {object} [socketPlugin]
 */
async function serveFastify(app, release, settings, socketPlugin) {
  const { fastifyTRPCPlugin } = await load(release, '/adapters/fastify');
  const trpcOptions = { ...(await createApi(release, settings)), ...settings.ws };
  if (socketPlugin) await app.register(socketPlugin);
  const useWSS = socketPlugin !== undefined;
  await app.register(fastifyTRPCPlugin, { prefix: PREFIX, trpcOptions, useWSS });
  console.log(`${await app.listen({ host: settings.host, port: settings.port })}${PREFIX}`);
}

/** @type {Host} Fastify and its socket plugin, as they were in that release's time. */
export const fastify = async (release, settings) => {
  const names = release.startsWith('10.')
    ? ['fastify-4', 'fastify-websocket-9']
    : ['fastify', '@fastify/websocket'];
  const [framework, sockets] = await Promise.all(names.map((name) => import(name)));
  await serveFastify(framework.default(), release, settings, sockets.default);
};

/** @type {Host} Fastify 5, where the version is its `maxParamLength`. The default is 100. */
export const fastifyPathLimit = async (length, settings) => {
  const routerOptions = { maxParamLength: Number(length) };
  await serveFastify((await import('fastify')).default({ routerOptions }), NEWEST, settings);
};

/** @type {Host} The Lambda adapter, behind a stand-in for API Gateway with payload format 2.0. */
export const lambda = async (release, settings) => {
  const { awsLambdaRequestHandler } = await load(release, '/adapters/aws-lambda');
  const handler = awsLambdaRequestHandler(await createApi(release, settings));
  const server = mountHandler(async (request, response) => {
    const url = new URL(request.url ?? '', 'http://127.0.0.1');
    const event = {
      version: '2.0',
      routeKey: '$default',
      rawPath: url.pathname.slice(PREFIX.length),
      rawQueryString: url.search.slice(1),
      queryStringParameters: Object.fromEntries(url.searchParams),
      headers: request.headers,
      requestContext: { domainName: url.host, http: { method: request.method } },
      body: (await buffer(request)).toString('base64') || undefined,
      isBase64Encoded: true,
    };
    const { statusCode, headers, cookies, body } = await handler(event, {});
    response.writeHead(statusCode, { ...headers, ...(cookies && { 'set-cookie': cookies }) });
    response.end(body);
  });
  await listen(server, settings);
};
