// Writes the OpenAPI document of a description, for a server with no transformer. OpenAPI has no
// subscriptions. Usage: node openapi.mjs DESCRIPTION
import { readFileSync } from 'node:fs';

const isRich = (schema) => schema?.['x-type'] !== undefined;
const text = readFileSync(process.argv[2], 'utf8').replaceAll('#/$defs/', '#/components/schemas/');
const optional = new Set();
const { procedures, $defs } = JSON.parse(text, (_, value) => {
  if (!value?.anyOf?.some(isRich)) return value;
  const plain = { anyOf: value.anyOf.filter((branch) => !isRich(branch)) };
  if (value.anyOf.some((branch) => branch['x-type'] === 'undefined')) optional.add(plain);
  return plain;
});

const holding = (schema) => ({ required: !optional.has(schema), content: { 'application/json': { schema } } });
const envelope = (data) => ({ type: 'object', properties: { result: { type: 'object', properties: { data } } } });

function operation({ path, type, input, output = {} }) {
  const responses = { 200: { description: 'The result', content: holding(envelope(output)).content } };
  if (type === 'mutation') return { post: { operationId: path, requestBody: holding(input ?? { type: 'object' }), responses } };
  const parameters = input ? [{ name: 'input', in: 'query', ...holding(input) }] : [];
  return { get: { operationId: path, parameters, responses } };
}

const paths = procedures.filter(({ type }) => type !== 'subscription').map((it) => [`/${it.path}`, operation(it)]);
const info = { title: 'An app', version: '1' };
console.log(JSON.stringify({ openapi: '3.1.0', info, paths: Object.fromEntries(paths), components: { schemas: $defs ?? {} } }));
